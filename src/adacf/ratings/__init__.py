"""The data model: ratings with their raw ids, and what their values mean."""

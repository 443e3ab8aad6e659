"""Ratings with their raw ids: reading, filtering and splitting."""

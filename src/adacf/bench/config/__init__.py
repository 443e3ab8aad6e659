"""A study's configuration and the catalogue's entries, checked. docs/reference.md has each key."""

"""A study's configuration and the catalogue's entries, checked. docs/harness.md has each key."""

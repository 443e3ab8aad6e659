"""The tables in the manual, from the published records."""

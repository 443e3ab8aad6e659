"""From a table of the items' descriptions, as people have it, to vectors."""

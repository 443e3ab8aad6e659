"""From any source to a `Table`: one file a container, and `sources`, which opens them."""

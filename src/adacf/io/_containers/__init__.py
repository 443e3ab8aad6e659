"""What holds a table: one file a container, and `files`, which finds and opens them."""

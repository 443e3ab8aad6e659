"""From a table to one pair a row: one file a layout, and `detect`, which tells them apart."""

"""How a grid's cells belong together: one file a layout, and `judge`, which tells them apart."""

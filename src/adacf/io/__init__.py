"""The reader: from files and frames to `Ratings`.

A file is read in steps: its container gives a grid of text; the grid's layout says which cells
belong together; the columns are profiled, and get their roles from that; the cells become ids and
numbers; and repeated pairs are merged.
"""

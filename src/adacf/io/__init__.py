"""The reader: from files and frames to `Ratings`.

A file is read in four steps: its container gives a grid of text, the grid's layout says which
cells belong together, their columns get roles, and the cells become ids and numbers.
"""

"""Ratings with their raw ids: reading, filtering and splitting.

A file is read in four steps: its container gives a grid of text, the grid's layout says which
cells belong together, their columns get roles, and the cells become ids and numbers.
"""

"""Data sets: the catalogue, downloads, synthetic stand-ins, and prepared files."""

"""Splitters, metrics and significance tests, for the library and the harness alike.

Each is one small file in `splitters`, `metrics` or `significance`, and knows nothing of models.
"""

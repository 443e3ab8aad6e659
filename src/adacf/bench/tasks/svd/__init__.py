"""Truncated SVD of the whole matrix."""

"""Top-20 lists on an 80/20 split."""

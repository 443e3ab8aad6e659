"""Rating prediction on a 90/5/5 split."""

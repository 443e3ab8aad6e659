"""Rating prediction, by default on the paper's 90/5/5 split."""

"""Methods that run in a Python environment of their own."""

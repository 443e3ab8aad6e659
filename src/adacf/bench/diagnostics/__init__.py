"""Measurements of something other than one method. `registry.py` lists them."""

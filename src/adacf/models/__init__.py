"""Recommenders that choose their own rank."""

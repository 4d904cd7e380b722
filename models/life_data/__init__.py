"""Failure records, and the studies of them."""

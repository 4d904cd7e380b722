"""Limit states of random variables, trusses, and design under uncertainty."""

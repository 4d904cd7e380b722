"""Sampling of Boolean structures, down to very small probabilities."""

"""Drawing from life and repair laws, and their distribution functions."""

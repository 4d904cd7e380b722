"""Kernels that are specialised for one model, translated straight to machine code."""

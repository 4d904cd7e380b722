"""Sweeps, uncertainty and searches, through the parameters of any study."""

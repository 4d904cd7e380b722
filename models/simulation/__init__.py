"""Declarations of the studies that the event simulator runs."""

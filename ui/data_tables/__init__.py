"""Editing and importing data tables."""

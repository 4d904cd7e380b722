"""Hybrid systems: failures that depend on physics, and physics that depends on failures."""

"""Engines, results and exports."""

"""Studies with exact answers."""

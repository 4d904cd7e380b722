"""Block diagrams, compiled."""

"""Binary decision diagrams, on flat arrays."""

"""The event simulator and its studies."""

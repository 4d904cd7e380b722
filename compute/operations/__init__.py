"""The event simulator for components that depend on each other and on time."""

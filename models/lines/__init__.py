"""A closed line of two stations that break down."""

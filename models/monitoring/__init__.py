"""Studies of a series of readings."""

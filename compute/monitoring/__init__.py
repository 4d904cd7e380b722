"""Control charts, and filters that track hidden wear."""

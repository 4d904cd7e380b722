"""A radio link through a relay that harvests its energy."""

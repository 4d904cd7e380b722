"""Plants as flow networks."""

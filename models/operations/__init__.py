"""What running a real plant adds to its components: crews, spares, standby, maintenance and profiles."""

"""Plants: units, pipes, tanks and a demand."""

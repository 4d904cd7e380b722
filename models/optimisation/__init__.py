"""Studies that vary the parameters of other studies, and searches for the best design."""

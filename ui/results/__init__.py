"""Views of a result, built from its shape alone."""

"""Forms, built from the declarations of project data."""

"""The components as a table: one row for each, and for each of its failure modes and tasks."""

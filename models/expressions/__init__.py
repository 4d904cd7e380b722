"""The expression language of every number in a project."""

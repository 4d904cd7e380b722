"""Undoable edits of a project."""

"""A study's report: its pictures, its PDF, and the command that writes it."""

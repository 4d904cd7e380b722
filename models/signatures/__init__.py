"""The survival signature, and what test data say of a system."""

"""The Equipment dock."""

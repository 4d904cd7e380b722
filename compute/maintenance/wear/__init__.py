"""Remaining life and inspection policies under gamma wear (Huynh, Grall and Bérenguer)."""

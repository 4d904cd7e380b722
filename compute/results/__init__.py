"""What a study gives back, and how it is written out."""

"""What all kinds of diagram share."""

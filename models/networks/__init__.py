"""Networks whose nodes and links can fail."""

"""Boolean structures: what block diagrams and fault trees have in common."""

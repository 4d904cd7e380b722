"""Boolean structures: which combinations of failures bring a system down."""

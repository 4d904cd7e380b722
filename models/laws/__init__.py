"""Life and repair laws."""

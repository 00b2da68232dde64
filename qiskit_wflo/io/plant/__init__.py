"""windIO plants."""

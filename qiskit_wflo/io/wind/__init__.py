"""Wind climates."""

"""What a solve leaves behind."""

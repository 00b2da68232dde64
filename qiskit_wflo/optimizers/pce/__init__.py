"""The PCE optimizer and its update rules."""

"""The SQOE optimizer and its update rules."""

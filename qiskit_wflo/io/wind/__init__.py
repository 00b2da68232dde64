"""Readers of wind climates, each of which returns a wind rose."""

"""Readers of prices and of the depth of the sea."""

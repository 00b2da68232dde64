"""Readers of costs, water depth and terrain elevation."""

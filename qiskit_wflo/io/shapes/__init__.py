"""Parsers of the GIS formats, which give shapes with their attributes."""

"""Parsers of the GIS formats, which return geometries with their attributes."""

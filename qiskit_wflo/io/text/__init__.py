"""Tolerant parsers of text, tables, numbers, YAML and NetCDF, which all the readers share."""

"""Bytes to text, tables, numbers and YAML, as people really save them."""

"""The hard rules of a layout, a file for each."""

"""Decomposition: a classical search that hands blocks of variables to another optimizer."""

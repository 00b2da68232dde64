"""Conversion of a user's problem to a binary model in arrays, and presolve.

Nothing in this package is public.
"""

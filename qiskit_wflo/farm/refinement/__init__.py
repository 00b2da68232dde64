"""Refinement: improving a layout classically, by moving turbines off their candidate positions."""

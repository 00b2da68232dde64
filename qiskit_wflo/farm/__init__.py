"""Turning a site and its rules into an optimization problem, and its solution into a layout."""

"""Readers of a turbine's power curve, thrust curve and sound power."""

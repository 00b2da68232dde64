"""The classical search for a lattice of turbine positions, under a rule of rows."""

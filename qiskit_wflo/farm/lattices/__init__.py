"""The classical search for a lattice, under a rule of rows."""

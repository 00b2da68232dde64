"""The relaxed loss that SQOE and PCE both descend, with its multipliers."""

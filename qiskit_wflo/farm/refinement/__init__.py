"""Moving a layout off its candidate sites, classically."""

"""Areas and layouts."""

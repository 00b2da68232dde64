"""From what a user says of their files to a farm."""

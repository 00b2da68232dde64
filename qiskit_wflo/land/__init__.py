"""Areas, coordinate systems and candidate sites. Nothing here knows of wind or Qiskit."""

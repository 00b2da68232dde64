"""The project file: validating and writing it, reading its inputs, and building its farm."""

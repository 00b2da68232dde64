"""Readers of areas, setbacks, receptors and turbine layouts."""

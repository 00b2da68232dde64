"""Measurement of expectation values, by a Sampler, an Estimator or the embedded simulation."""

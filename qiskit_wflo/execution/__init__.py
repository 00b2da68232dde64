"""Circuit parameters to expectation values: a Sampler, an Estimator or the embedded simulation."""

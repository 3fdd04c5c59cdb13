"""The model: its specification, priors, likelihood and coordinates, and the answer type."""

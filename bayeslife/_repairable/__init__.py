"""Systems that are repaired and run on: their histories, and Poisson processes fitted to them."""

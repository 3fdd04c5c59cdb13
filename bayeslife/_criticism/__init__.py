"""Whether the model suits the data, and how other models and priors compare."""

"""From columns with roles to bounds, counts and covariates."""

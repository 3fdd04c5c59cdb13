"""Parameters, the priors that users state, and their densities."""

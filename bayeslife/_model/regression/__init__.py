"""How covariates, groups and changing stress act on a family."""

"""Lives from readings of wear: the data, their models, and what a fit of them answers."""

"""The facade: `fit`, and the `Fit` that it returns, whose methods only delegate."""

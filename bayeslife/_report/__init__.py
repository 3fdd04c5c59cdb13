"""Results as text, and the credible interval report."""

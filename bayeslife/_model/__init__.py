"""What is to be fitted: the specification, the one likelihood, its mode and its propriety."""

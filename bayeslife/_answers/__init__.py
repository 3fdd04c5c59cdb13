"""A posterior, the quantities that are asked of it, and their answers."""

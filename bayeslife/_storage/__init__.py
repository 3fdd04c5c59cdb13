"""A posterior as ArviZ takes it, and on disk."""

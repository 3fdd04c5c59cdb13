"""Plain array numerics that know nothing of lifetimes."""

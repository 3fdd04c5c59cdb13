"""Which column plays which role, and what is left in doubt."""

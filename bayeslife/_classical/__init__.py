"""Maximum likelihood and its intervals, on the same likelihood as the posterior."""

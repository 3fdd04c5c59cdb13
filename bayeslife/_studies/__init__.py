"""Many fits at once, through joblib: fleets of parts and coverage studies."""

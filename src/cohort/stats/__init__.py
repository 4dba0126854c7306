"""Statistics in which a person counts once."""

"""Study folders for public databases."""

"""Fitting the small models that cohort ships. Not part of the package."""

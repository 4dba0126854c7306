"""Fitting a predictor, keeping it as a file, and applying it to another study."""

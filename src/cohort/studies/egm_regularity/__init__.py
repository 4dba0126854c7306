"""Morphological and spectral regularity of atrial electrograms."""

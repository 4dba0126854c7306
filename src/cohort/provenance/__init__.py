"""Fingerprints of the data and code that a result depends on."""

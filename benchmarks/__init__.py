"""Accuracy and speed, beside other tools. Not part of the package."""

"""Activations and regularity of bipolar intracardiac electrograms."""

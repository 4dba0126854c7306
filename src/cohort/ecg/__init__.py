"""Beats, waves and rhythms of the surface ECG."""

"""Mains hum. `removal.remove_hum` is the way in, and the other modules are its steps."""

"""The public functions. Signals are in mV, with time along the first axis."""

"""Signal processing on arrays whose first axis is time."""

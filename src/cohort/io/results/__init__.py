"""Writing results: whole files or none, versioned tables, and the stamp inside each."""

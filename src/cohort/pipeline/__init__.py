"""What each workflow job is given, and what it does."""

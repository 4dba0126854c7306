"""Which jobs a study folder has, which of them are out of date, and why."""

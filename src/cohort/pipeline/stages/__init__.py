"""One file for each rule: its typed job, what that needs, and what it does."""

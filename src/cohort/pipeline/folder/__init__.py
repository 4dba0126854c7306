"""The study folder: reading it, checking it, and where its files lie."""

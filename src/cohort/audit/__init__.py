"""Checking and showing where results came from: trace, verify and export."""

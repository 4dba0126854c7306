"""Seeded simulated recordings whose truth is known."""

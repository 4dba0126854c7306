"""Recordings, sheets and tables on disk."""

"""Annotating one record, for a study or for a command."""

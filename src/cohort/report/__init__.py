"""Figures, tables and pages, for any study kind."""

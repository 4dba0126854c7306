"""Sheets and text, however they were saved, and dates and numbers as people type them."""

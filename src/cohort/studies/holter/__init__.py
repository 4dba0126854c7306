"""Holter summaries, and rule-based patterns of paroxysmal AF and non-sustained VT."""

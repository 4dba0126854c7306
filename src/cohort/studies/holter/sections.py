"""Headings that the figures and the text share."""

RECORDS = "The records"
GROUPS = "Groups"
RULES = "The two rules"
SCORES = "Scores"
EXAMPLE = "How the rules read a signal"

"""Headings that the figures and the text share."""

FINDINGS = "Findings"
GROUPS = "The indices by group"
RELATIONS = "Association and agreement"
EXAMPLE = "How a recording is measured"

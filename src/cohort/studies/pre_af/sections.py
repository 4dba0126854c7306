"""Headings that the figures and the text share."""

FINDINGS = "Findings"
OVER_TIME = "Change over time"
BETWEEN_ARMS = "AF against controls"
EXAMPLE = "How a window is measured"

"""Headings that the figures and the text share."""

COMPARISONS = "The three rhythms compared"
EXAMPLE = "How a segment is measured"

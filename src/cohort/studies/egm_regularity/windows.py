"""The window of a catheter recording is all of it; its best interval is found in measuring."""

from cohort.studies.whole_record import select

__all__ = ["select"]

"""The window of a Holter record is all of it."""

from cohort.studies.whole_record import select

__all__ = ["select"]

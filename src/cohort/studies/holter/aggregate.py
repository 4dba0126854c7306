"""A record's features need nothing from other records."""

from cohort.studies.whole_record import complete

__all__ = ["complete"]

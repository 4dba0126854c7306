"""Measuring a batch of windows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from cohort.config.rows import RecordSource, Window
from cohort.errors import InputError, Unmeasurable
from cohort.io.atomic import write_json
from cohort.io.tables import write_table
from cohort.pipeline.stores import AnnotatedBatch, typed_table, write_arrays
from cohort.studies.interface import WINDOW_COLUMNS, Annotations, Measurement, Stretch
from cohort.studies.selection import Exclusion

if TYPE_CHECKING:
    from cohort.io.recording import Recording


def stretch_opener(
    sources: Iterable[RecordSource],
    batches: Mapping[str, str],
    references: Mapping[str, Window],
) -> Callable[[Window], Stretch]:
    source_by_record = {source.record: source for source in sources}
    stores = {name: AnnotatedBatch(name) for name in batches.values()}

    @lru_cache(maxsize=2)
    def open_record(record: str) -> tuple["Recording", Annotations]:
        return source_by_record[record].open(), stores[batches[record]].annotations(record)

    def open_stretch(window: Window) -> Stretch:
        other = references.get(window.key)
        reference = Stretch(other, *open_record(other.record)) if other else None
        return Stretch(window, *open_record(window.record), reference)

    return open_stretch


def measure_windows(
    windows: Iterable[Window],
    measure: Callable[[Window], Measurement],
    columns: Mapping[str, str],
    folder: Path,
) -> None:
    """Write `rows.parquet`, `excluded.json` and each window's details into `folder`."""
    rows, excluded = [], {}
    for window in windows:
        try:
            measurement = measure(window)
        except Unmeasurable as why:
            excluded[window.key] = asdict(Exclusion.of(window, why))
        except InputError as error:
            unreadable = Unmeasurable("Unreadable record", str(error).removesuffix("."))
            excluded[window.key] = asdict(Exclusion.of(window, unreadable))
        except Exception as error:
            error.add_note(f"While measuring {window}")
            raise
        else:
            rows += [asdict(window) | row for row in measurement.rows]
            write_arrays(measurement.details, folder / f"{window.key}.npz")
    table = typed_table(rows, {**WINDOW_COLUMNS, **columns})
    write_table(table, folder / "rows.parquet")
    write_json(folder / "excluded.json", excluded)

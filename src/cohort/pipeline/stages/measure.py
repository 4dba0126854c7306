"""Measuring a batch of windows."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cohort.config.activations_sheet import read_activations
from cohort.config.rows import RecordSource, Window
from cohort.errors import InputError, Unmeasurable, without_folders
from cohort.io.results.atomic import write_json
from cohort.io.results.names import file_stem
from cohort.io.results.stamps import stamping
from cohort.io.results.tables import typed_table, write_table
from cohort.pipeline.folder.stores import AnnotatedBatch, write_arrays
from cohort.studies.interface import WINDOW_COLUMNS, Annotations, Measurement, Stretch
from cohort.studies.selection import IN_REVIEW, Exclusion

if TYPE_CHECKING:
    from cohort.io.recording import Recording


def stretch_opener(
    sources: Iterable[RecordSource],
    batches: Mapping[str, str],
    references: Mapping[str, Window],
    *,
    drop_excluded_leads: bool = True,
) -> Callable[[Window], Stretch]:
    source_by_record = {source.record: source for source in sources}
    stores = {name: AnnotatedBatch(name) for name in batches.values()}

    @lru_cache(maxsize=2)
    def open_record(record: str) -> tuple["Recording", Annotations]:
        recording, annotations = (
            source_by_record[record].open(),
            stores[batches[record]].annotations(record),
        )
        if drop_excluded_leads and annotations.excluded_leads:
            recording = recording.without(annotations.excluded_leads)
            if not recording.leads:
                raise Unmeasurable(
                    IN_REVIEW, f"every lead ({'; '.join(annotations.excluded_leads.values())})"
                )
        return recording, annotations

    def open_stretch(window: Window) -> Stretch:
        other = references.get(window.key)
        reference = Stretch(other, *open_record(other.record)) if other else None
        recording, annotations = open_record(window.record)
        sheet = source_by_record[window.record].activations
        activations_s = read_activations(Path(sheet), recording.leads) if sheet else {}
        return Stretch(window, recording, annotations, reference, activations_s)

    return open_stretch


def measure_windows(
    windows: Iterable[Window],
    measure: Callable[[Window], Measurement],
    columns_by_table: Mapping[str, Mapping[str, str]],
    folder: Path,
    is_simulated: Callable[[Window], bool] = lambda window: False,
    hashes_by_record: Mapping[str, Any] | None = None,
) -> None:
    """Write each table, `excluded.json`, and each window's details and files into `folder`."""
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in columns_by_table}
    excluded = {}
    for window in windows:
        try:
            measurement = measure(window)
        except Unmeasurable as why:
            excluded[window.key] = asdict(Exclusion.of(window, why))
        except InputError as error:
            unreadable = Unmeasurable("Unreadable record", without_folders(error))
            excluded[window.key] = asdict(Exclusion.of(window, unreadable))
        except Exception as error:
            error.add_note(f"While measuring {window}")
            raise
        else:
            for name, own in {"features": measurement.rows, **measurement.tables}.items():
                rows[name] += [vars(window) | row for row in own]
            for name, table in measurement.files.items():
                file = (
                    folder / "files" / f"{file_stem(window.record)}.{window.key[:8]}.{name}.parquet"
                )
                with stamping({"recordings": (hashes_by_record or {}).get(window.record)}):
                    write_table(
                        table.assign(record=window.record, start_s=window.start_s),
                        file,
                        simulated=is_simulated(window),
                    )
            write_arrays(measurement.details, folder / f"{window.key}.npz")
    for name, columns in columns_by_table.items():
        write_table(
            typed_table(rows[name], {**WINDOW_COLUMNS, **columns}), folder / f"{name}.parquet"
        )
    write_json(folder / "excluded.json", excluded)

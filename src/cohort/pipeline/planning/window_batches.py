"""A study's windows, shared out among jobs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from cohort.config.rows import Window
from cohort.pipeline.planning.batches import stable_batches
from cohort.studies.selection import Exclusion, Selection


class WindowBatches:
    """A batch of windows lies within one batch of records, so a changed record reruns few."""

    def __init__(
        self, selections: Iterable[tuple[Selection, Mapping[str, str]]], *, max_windows: int
    ) -> None:
        """Each selection comes with the batch of each of its records."""
        grouped: dict[str, dict[str, Window]] = defaultdict(dict)
        self.refused: dict[tuple[str, str], list[Exclusion]] = defaultdict(list)
        """By batch and record."""
        for selection, batch_by_record in selections:
            for window in selection.windows:
                # A selection that is about to be redone may name a record that has gone.
                if window.record in batch_by_record:
                    grouped[batch_by_record[window.record]][window.key] = window
            for exclusion in selection.refused:
                self.refused[batch_by_record.get(exclusion.record, ""), exclusion.record].append(
                    exclusion
                )
        self.by_record_batch = {
            record_batch: {
                f"{record_batch}-{name}": sorted(windows[key] for key in keys)
                for name, keys in stable_batches(
                    dict.fromkeys(windows, 1), max_items=max_windows
                ).items()
            }
            for record_batch, windows in sorted(grouped.items())
        }
        self.batches = {
            name: windows for own in self.by_record_batch.values() for name, windows in own.items()
        }

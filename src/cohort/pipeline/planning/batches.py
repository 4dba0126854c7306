"""Batches that stay put: adding an item changes only the batch that it joins."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path

from cohort.config.rows import RecordSource, Window
from cohort.config.top_level import BatchSettings
from cohort.io.readers.formats import recording_files
from cohort.io.readers.wfdb.files import annotation_file
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import HashedRecord
from cohort.provenance.digests import FileHashes
from cohort.studies.interface import Exclusion, Selection


def stable_batches(
    sizes: Mapping[str, float], *, max_items: int, max_size: float = float("inf")
) -> dict[str, list[str]]:
    """Halve the items by successive bits of their hashes until each part is small enough.

    A batch's name is `b` and the bits that its items share.
    """
    bits = {key: f"{int.from_bytes(hashlib.sha256(key.encode()).digest()):0256b}" for key in sizes}
    batches = {}
    parts = [("", sorted(sizes))] if sizes else []
    while parts:
        prefix, keys = parts.pop()
        fits = len(keys) <= max_items and sum(sizes[key] for key in keys) <= max_size
        if fits or len(keys) == 1:
            batches[f"b{prefix}"] = keys
            continue
        for bit in "01":
            if half := [key for key in keys if bits[key][len(prefix)] == bit]:
                parts.append((prefix + bit, half))
    return dict(sorted(batches.items()))


class RecordBatches:
    """A run's records, hashed and shared out among jobs."""

    def __init__(
        self,
        sources: Iterable[RecordSource],
        corrected: Collection[str],
        limits: BatchSettings,
        hashes: FileHashes,
    ) -> None:
        self.hashed: dict[str, HashedRecord] = {}
        self.megabytes: dict[str, float] = {}
        for source in sources:
            files = recording_files(Path(source.path))
            files += [annotation_file(files[0], name, Path()) for name in source.label_files]
            files += [Path(source.activations)] if source.activations else []
            with_hashes = [(file.as_posix(), hashes.sha256(file)) for file in files]
            self.hashed[source.record] = HashedRecord(source, with_hashes)
            n_bytes = sum(file.stat().st_size for file in files if file.is_file())
            self.megabytes[source.record] = n_bytes / 2**20
        hashes.save()
        self.automatic = stable_batches(
            self.megabytes, max_items=limits.records, max_size=limits.megabytes
        )
        """Corrected records stay in these too, since a review starts from the automatic marks."""
        self.corrected = {layout.corrected_batch(r): r for r in corrected if r in self.hashed}
        self.automatic_batch = {r: batch for batch, part in self.automatic.items() for r in part}
        self.batch_of = self.automatic_batch | {r: batch for batch, r in self.corrected.items()}
        """The batch from which the studies read each record."""


class WindowBatches:
    """A study's windows. A batch lies within one batch of records, so a changed record reruns few."""

    def __init__(self, selection: Selection, batch_of: Mapping[str, str], max_windows: int) -> None:
        windows: dict[str, dict[str, Window]] = defaultdict(dict)
        self.refused: dict[str, list[Exclusion]] = defaultdict(list)
        # A selection that is about to be redone may name a record that has gone.
        for window in selection.windows:
            if window.record in batch_of:
                windows[batch_of[window.record]][window.key] = window
        for exclusion in selection.refused:
            self.refused[batch_of.get(exclusion.record, "")].append(exclusion)
        self.within: dict[str, dict[str, list[Window]]] = defaultdict(dict)
        """For each batch of records, its batches of windows."""
        for records, own in sorted(windows.items()):
            for name, keys in stable_batches(dict.fromkeys(own, 1), max_items=max_windows).items():
                self.within[records][f"{records}-{name}"] = sorted(own[key] for key in keys)
        self.batches = {name: part for own in self.within.values() for name, part in own.items()}

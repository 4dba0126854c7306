"""A run's records, hashed and shared out among jobs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from cohort.config.rows import RecordSource
from cohort.config.top_level import BatchSettings
from cohort.io.readers.formats import recording_files
from cohort.io.readers.wfdb.files import annotation_file
from cohort.pipeline.planning.batches import stable_batches
from cohort.provenance.file_hashes import FileHashes


class RecordBatches:
    def __init__(
        self, records: Sequence[RecordSource], limits: BatchSettings, hashes: FileHashes
    ) -> None:
        self.sources: dict[str, dict[str, Any]] = {}
        """Each record as jobs describe it."""
        self.megabytes: dict[str, float] = {}
        for source in records:
            files = recording_files(Path(source.path))
            files += [annotation_file(files[0], name, Path()) for name in source.label_files]
            files += [Path(source.activations)] if source.activations else []
            self.sources[source.record] = {
                "source": vars(source),
                "files": [[file.as_posix(), hashes.sha256(file)] for file in files],
            }
            n_bytes = sum(file.stat().st_size for file in files if file.is_file())
            self.megabytes[source.record] = n_bytes / 2**20
        hashes.save()
        self.batches = stable_batches(
            self.megabytes, max_items=limits.records, max_size=limits.megabytes
        )
        self.batch_by_record = {r: batch for batch, part in self.batches.items() for r in part}

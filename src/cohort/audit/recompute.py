"""A scratch copy of a study folder that has no results, and comparing what is made there."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cohort.pipeline.folder import layout
from cohort.provenance.file_hashes import sha256_of

_MADE_BY_RUNS = {
    path.name for path in (layout.RESULTS, layout.STATE, layout.LOGS, layout.HISTORY)
} | {".snakemake"}
_ROUNDING = 1e-9


@contextmanager
def scratch_folder(study_folder: Path) -> Iterator[Path]:
    """Link all but the results. The folders above are mirrored too, for paths such as ../data."""
    real = study_folder.resolve()
    with tempfile.TemporaryDirectory(prefix="cohort-") as scratch:
        copy = Path(scratch, *real.parts[1:])
        copy.mkdir(parents=True)
        skipped = _MADE_BY_RUNS
        for own, mirror in zip((real, *real.parents), (copy, *copy.parents), strict=False):
            try:
                entries = list(own.iterdir())
            except OSError:  # a folder that we may pass through, but not list
                entries = []
            for entry in entries:
                if entry.name not in skipped:
                    (mirror / entry.name).symlink_to(entry)
            skipped = {own.name}
        if (real / layout.HISTORY).is_dir():
            shutil.copytree(real / layout.HISTORY, copy / layout.HISTORY)
        yield copy


def compare(stored: Path, fresh: Path) -> tuple[bool, str]:
    """Return whether they agree, and how. Tables may differ in their metadata, and by rounding."""
    if not fresh.is_file():
        return False, "is no longer made"
    if sha256_of(stored) == sha256_of(fresh):
        return True, "is identical, byte for byte"
    if stored.suffix != ".parquet":
        return False, "differs"
    import pandas as pd

    from cohort.io.results.tables import read_table

    try:
        old, new = read_table(stored), read_table(fresh)
    except (OSError, ValueError):
        return False, "differs: the stored file is no table"
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return (
            False,
            f"differs: it has {new.shape} rows and columns, and the stored one {old.shape}",
        )
    differing = []
    for name in old.columns:
        try:
            pd.testing.assert_series_equal(old[name], new[name], rtol=_ROUNDING, atol=0)
        except AssertionError:
            differing.append(name)
    return (
        not differing,
        f"differs in {', '.join(differing)}" if differing else "has the same values",
    )

"""A scratch copy of a study folder that has no results, and comparing what is made there."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.provenance.digests import sha256_of

_MADE_BY_RUNS = {
    path.name for path in (layout.RESULTS, layout.STATE, layout.LOGS, layout.HISTORY)
} | {".snakemake"}
TOLERANCE = 1e-3
"""Relative. The networks compute in single precision, whose last digits depend on the CPU."""
_NEAR_ZERO = 0.01
"""A value under this share of its column's typical size is judged as if it were that large."""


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
    """Return whether they agree, and how. Numbers may differ by `TOLERANCE`."""
    if not fresh.is_file():
        return False, "is no longer made"
    if sha256_of(stored) == sha256_of(fresh):
        return True, "is identical, byte for byte"
    if stored.suffix in (".png", ".svg"):
        agrees, how = compare(stored.with_suffix(".csv"), fresh.with_suffix(".csv"))
        return agrees, f"is not the same file; the table of its plotted numbers {how}"
    if stored.name.endswith(layout.MODEL_ENDING):
        agrees, how = compare(*(f.with_name("coefficients.parquet") for f in (stored, fresh)))
        return agrees, f"is not the same file; the table of its coefficients {how}"
    if stored.suffix not in (".parquet", ".csv"):
        return False, "differs, as a page does whenever a table behind it is not the very same"
    try:
        old, new = map(read_table if stored.suffix == ".parquet" else pd.read_csv, (stored, fresh))
    except (OSError, ValueError):
        return False, "differs: the stored file is no table"
    if list(old.columns) != list(new.columns) or len(old) != len(new):
        return (
            False,
            f"differs: it has {new.shape} rows and columns, and the stored one {old.shape}",
        )
    features = old["feature"] if "feature" in old else pd.Series("", index=old.index)
    apart = {name: _largest_difference(old[name], new[name], features) for name in old.columns}
    if differing := [name for name, share in apart.items() if share > TOLERANCE]:
        return False, f"differs in {', '.join(differing)}"
    if largest := max(apart.values(), default=0):
        return True, f"agrees to {largest:.1e}, relative, where {TOLERANCE:.0e} is allowed"
    return True, "has the same values"


def _largest_difference(old: pd.Series, new: pd.Series, features: pd.Series) -> float:
    """Relative, for numbers. Any other difference, a new or lost null too, is infinite."""
    if old.equals(new):
        return 0.0
    if old.dtype.kind != "f" or new.dtype.kind != "f" or not old.isna().equals(new.isna()):
        return np.inf
    typical = old.abs().groupby(features, dropna=False).transform("median")
    # A signed column holds differences, whose error does not shrink as they near zero.
    sizes = old.abs().clip(lower=typical * (1 if (old < 0).any() else _NEAR_ZERO))
    return float(((new - old).abs() / sizes).max())

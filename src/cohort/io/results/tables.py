"""Result tables: versioned parquet, and CSV that is safe to open in a spreadsheet."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cohort.errors import InputError
from cohort.io.results.atomic import replacing
from cohort.io.results.stamps import stamp_metadata

FORMAT_VERSION = 1
_VERSION_KEY = b"cohort.format_version"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def typed_table(rows: Iterable[Mapping[str, Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    """Return a table that has its columns and their types even when it has no row.

    Counts become floats if one is missing, and flags become nullable if one is `pd.NA`.
    """
    table, dtypes = pd.DataFrame(list(rows), columns=list(columns)), dict(columns)
    for name, dtype in columns.items():
        if dtype == "int64" and table[name].hasnans:
            dtypes[name] = "float64"
        elif dtype == "bool" and any(flag is pd.NA for flag in table[name]):
            dtypes[name] = "boolean"
    return table.astype(dtypes)


def write_table(table: pd.DataFrame, path: Path, *, simulated: bool = False) -> None:
    arrow = pa.Table.from_pandas(table, preserve_index=False, nthreads=1)
    with _writer(arrow.schema, path, simulated) as writer:
        writer.write_table(arrow)


@contextmanager
def growing_table(
    no_rows: pd.DataFrame, path: Path, *, simulated: bool = False
) -> Iterator[Callable[[pd.DataFrame], None]]:
    """Yield a function that appends rows to a table too long to hold."""
    schema = pa.Schema.from_pandas(no_rows, preserve_index=False)

    def append(rows: pd.DataFrame) -> None:
        columns = [pa.array(rows[name].array, from_pandas=True) for name in schema.names]
        writer.write_table(pa.Table.from_arrays(columns, schema=schema))

    with _writer(schema, path, simulated) as writer:
        yield append


@contextmanager
def _writer(schema: pa.Schema, path: Path, simulated: bool) -> Iterator[pq.ParquetWriter]:
    metadata = {
        **schema.metadata,
        _VERSION_KEY: str(FORMAT_VERSION).encode(),
        b"cohort.simulated": b"true" if simulated else b"false",
        **stamp_metadata(),
    }
    # Times and measures do not repeat, so a dictionary of them is only slow.
    repeating = [field.name for field in schema if not pa.types.is_floating(field.type)]
    with (
        replacing(path) as scratch,
        scratch.open("wb") as file,
        pq.ParquetWriter(file, schema.with_metadata(metadata), use_dictionary=repeating) as writer,
    ):
        yield writer


def read_table(path: str | Path) -> pd.DataFrame:
    """Read a parquet table written by this or an earlier release.

    Parameters
    ----------
    path
        The file. Each column's name ends in its unit, such as `_ms`.

    Examples
    --------
    >>> features = cohort.read_table("results/pre_af/features.parquet")
    """
    with Path(path).open("rb") as file:
        arrow = pq.ParquetFile(file).read(use_threads=False)
    version = int((arrow.schema.metadata or {}).get(_VERSION_KEY, FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade cohort."
        )
    return arrow.to_pandas(use_threads=False)


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Write UTF-8 with the byte-order mark that Excel needs, and no cell that it would run."""
    safe = table.rename(columns=_as_plain_text)
    for index, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(index, safe.iloc[:, index].map(_as_plain_text))
    with replacing(path) as scratch:
        safe.to_csv(scratch, index=False, encoding="utf-8-sig", lineterminator="\n")


def _as_plain_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

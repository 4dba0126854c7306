"""The signal in a MATLAB file, up to version 7.3.

There is no fixed layout, so variables are known by their names.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cohort.errors import InputError, blaming
from cohort.io.readers.channels import is_cardiac_name
from cohort.io.readers.columns import Column, named_column, source_from_columns
from cohort.io.readers.source import LoadedSource

_RATE = re.compile(
    r"(e[ck]g_?)?(f_?s|s_?rate|f_?sampl[a-z]*|sampl\w*?_?(rate|freq[a-z]*))(_?hz|_?e[ck]g)?"
)
_PERHAPS_RATE = re.compile(r"sf|sr|rate|hz|freq(uency)?")
_NAMES = re.compile(r"(lead|chan(nel)?|sig(nal)?)s?(_?(name|label)s?)?|labels?|names")
_UNITS = re.compile(r"((e[ck]g|sig|data|lead|chan|amp|phys)[a-z]*_?)?units?")
_GAIN = re.compile(r"(\w*_)?(gain|scale)")
_SAYS_ECG = re.compile(r"e[ck]g", re.IGNORECASE)
_MIN_SAMPLES, _MAX_LEADS = 100, 512
_MAX_CELLS, _MAX_DEPTH, _MAX_VALUES = 512, 6, 2**30
_Variables = Iterator[tuple[str, np.ndarray | list[str]]]


def open_matlab(path: Path, fs_hz: float | None) -> LoadedSource:
    with blaming(path, "is not a whole MATLAB file"):
        variables = dict(_read_variables(path))
    arrays = {key: value for key, value in variables.items() if isinstance(value, np.ndarray)}
    texts = {key: value for key, value in variables.items() if isinstance(value, list)}
    numbers = {
        k: float(v.item()) for k, v in arrays.items() if v.size == 1 and 0 < v.item() < np.inf
    }
    signals = _signals(path, arrays)

    def nearest(keys: Iterable[str], pattern: re.Pattern[str]) -> list[str]:
        """A file may hold other signals, each in a struct with its own rate and names."""
        others = {_struct(key) for key in _tall(arrays)} - {*map(_struct, signals), ""}
        ranks = {
            key: (_struct(key) in map(_struct, signals), bool(_SAYS_ECG.search(key)))
            for key in keys
            if pattern.fullmatch(_last(key).lower()) and _struct(key) not in others
        }
        return [key for key, rank in ranks.items() if rank == max(ranks.values())]

    rates = nearest(numbers, _RATE) or nearest(numbers, _PERHAPS_RATE)
    rates_hz = {numbers[key] for key in rates}
    if len(rates_hz) > 1 and fs_hz is None:
        raise InputError(
            f"{path}: any of {', '.join(rates)} could be its rate. Give fs_hz, or --fs."
        )
    names, units = (next((texts[k] for k in nearest(texts, p)), []) for p in (_NAMES, _UNITS))
    columns = _columns(path, signals, names, units)
    stated_hz = rates_hz.pop() if len(rates_hz) == 1 else None
    source = source_from_columns(path, columns, fs_hz, stated_hz)
    source.notes += [
        f"its variable {k} is not applied" for k in nearest(numbers, _GAIN) if numbers[k] != 1
    ]
    return source


def _last(key: str) -> str:
    return key.rpartition(".")[2]


def _struct(key: str) -> str:
    return key.rpartition(".")[0]


def _tall(arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Those that could be signals, with a column for each lead."""
    return {
        key: (array if len(array) >= array.shape[-1] else array.T).reshape(max(array.shape), -1)
        for key, array in arrays.items()
        if array.ndim in (1, 2)
        and max(array.shape) >= _MIN_SAMPLES
        and 0 < array.size // max(array.shape) <= _MAX_LEADS
    }


def _signals(path: Path, arrays: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The longest arrays or, if some are named like an ECG, those and the vectors beside them."""
    if not (tall := _tall(arrays)):
        raise InputError(
            f"{path}: has no vector or matrix of samples. "
            f"Its numbers are: {', '.join(arrays)[:200] or 'none'}."
        )
    named = {key for key in tall if _SAYS_ECG.search(key) or is_cardiac_name(_last(key))}
    length = max(len(tall[key]) for key in named or tall)
    return {
        key: array
        for key, array in tall.items()
        if len(array) == length and (key in named or not named or array.shape[1] == 1)
    }


def _columns(
    path: Path, longest: Mapping[str, np.ndarray], names: list[str], units: list[str]
) -> list[Column]:
    vectors = [
        named_column(_last(key), array[:, 0].astype(float))
        for key, array in longest.items()
        if array.shape[1] == 1
    ]
    matrices = [key for key, array in longest.items() if array.shape[1] > 1]
    if len(matrices) > 1:
        usual = [key for key in matrices if _last(key).lower() in ("ecg", "ekg", "val", "signal")]
        matrices = usual or matrices
    if len(matrices) > 1:
        raise InputError(
            f"{path}: any of {', '.join(matrices)} could be the signal. Save one, or call it ecg."
        )
    # Rising vectors come first, where a column of times is looked for.
    rising = [own for own in vectors if np.all(np.diff(own.values) >= 0) and np.ptp(own.values)]
    leads = [column for column in vectors if not any(column is own for own in rising)]
    if matrices:
        unit = named_column(_last(matrices[0]), np.empty(0)).unit
        leads = [Column("", unit, own.astype(float)) for own in longest[matrices[0]].T]
    if len(names) == len(leads):
        leads = [
            named_column(name, lead.values, lead.unit)
            for name, lead in zip(names, leads, strict=True)
        ]
    if len(units) in (1, len(leads)):
        leads = [
            lead._replace(unit=lead.unit or units[index % len(units)])
            for index, lead in enumerate(leads)
        ]
    return [*rising[:2], *leads]


def _read_variables(path: Path) -> _Variables:
    """Yield numbers as arrays and text as lists, with a struct's fields under dotted names."""
    with path.open("rb") as file:
        is_hdf5 = file.read(520)[512:].startswith(b"\x89HDF")
    if is_hdf5:
        import h5py

        with h5py.File(path, "r") as file:
            yield from _hdf5_variables(file, "")
    else:
        from scipy.io import loadmat

        yield from _plain_variables(loadmat(path, simplify_cells=True), "")


def _plain_variables(struct: Mapping[str, Any], prefix: str) -> _Variables:
    for name, value in struct.items() if prefix.count(".") < _MAX_DEPTH else ():
        if isinstance(value, dict):
            yield from _plain_variables(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.atleast_1d(value)
            if array.dtype.kind in "fiu":
                yield prefix + name, array
            elif all(isinstance(item, str) for item in array.flat):
                yield prefix + name, [str(item).strip() for item in array.flat]


def _hdf5_variables(group: Any, prefix: str) -> _Variables:
    import h5py

    def texts(item: Any) -> list[str]:
        """MATLAB stores arrays transposed, and text as UTF-16 code units."""
        rows = np.atleast_2d(item[()].T).reshape(item.shape[-1], -1)
        return ["".join(map(chr, row)).strip("\0 ") for row in rows]

    for name in group if prefix.count(".") < _MAX_DEPTH else ():
        # A link could lead to another file.
        if name.startswith("#") or not isinstance(group.get(name, getlink=True), h5py.HardLink):
            continue
        item = group[name]
        kind = item.attrs.get("MATLAB_class", b"")
        kind = kind.decode() if isinstance(kind, bytes) else kind
        if isinstance(item, h5py.Group):
            yield from _hdf5_variables(item, f"{prefix}{name}.")
        elif item.size > _MAX_VALUES:
            raise ValueError(f"{name} has over {_MAX_VALUES} values")
        elif item.attrs.get("MATLAB_empty") or item.external or kind in ("logical", "string"):
            continue
        elif kind == "char":
            yield prefix + name, texts(item)
        elif kind == "cell" and item.size <= _MAX_CELLS:
            cells = [group.file[reference] for reference in item[()].flat]
            if all(cell.attrs.get("MATLAB_class") in (b"char", "char") for cell in cells):
                yield prefix + name, [texts(cell)[0] for cell in cells]
        elif item.dtype.kind in "fiu":
            yield prefix + name, np.atleast_1d(np.squeeze(item[()].T))

"""The numbers and texts of a MATLAB file, up to version 7.3."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_MAX_CELLS, _MAX_DEPTH, _MAX_VALUES = 512, 6, 2**30


def read_variables(path: Path) -> Iterator[tuple[str, np.ndarray | list[str]]]:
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


def _plain_variables(
    struct: Mapping[str, Any], prefix: str
) -> Iterator[tuple[str, np.ndarray | list[str]]]:
    for name, value in struct.items() if prefix.count(".") < _MAX_DEPTH else ():
        if isinstance(value, dict):
            yield from _plain_variables(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.atleast_1d(value)
            if array.dtype.kind in "fiu":
                yield prefix + name, array
            elif all(isinstance(item, str) for item in array.flat):
                yield prefix + name, [str(item).strip() for item in array.flat]


def _hdf5_variables(group: Any, prefix: str) -> Iterator[tuple[str, np.ndarray | list[str]]]:
    import h5py

    def texts(item: Any) -> list[str]:
        """MATLAB stores arrays transposed, and text as UTF-16 code units."""
        return [
            "".join(map(chr, row)).strip("\0 ")
            for row in np.atleast_2d(item[()].T).reshape(item.shape[-1], -1)
        ]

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

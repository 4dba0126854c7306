"""Writes that leave either the whole file or none, and the names that such files get."""

import hashlib
import json
import os
import re
import shutil
import signal
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

_partial_paths: set[Path] = set()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which becomes `path` if the block succeeds."""
    with scratch_in(path.parent) as scratch:
        yield scratch
        scratch.replace(path)


@contextmanager
def scratch_in(folder: Path) -> Iterator[Path]:
    """Yield a free path. The file or folder that is made there is removed afterwards."""
    folder.mkdir(parents=True, exist_ok=True)
    scratch = folder / f".partial-{uuid.uuid4().hex[:12]}"
    _partial_paths.add(scratch)
    try:
        yield scratch
    finally:
        remove_partial(scratch)
        _partial_paths.remove(scratch)


def remove_partial(path: Path) -> None:
    with suppress(OSError):
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink()


def exit_at_once(signal_number: int, _frame: object = None) -> NoReturn:
    """A signal handler that removes the partial files and ends the process.

    An exception would not do. A handler may run inside a `__del__` or a callback of compiled
    code, where Python prints the exception and carries on, or turns it into another.
    """
    try:
        if sys.platform == "win32":  # which cannot remove an open file
            os.closerange(3, 2048)
        for path in list(_partial_paths):
            remove_partial(path)
    finally:
        os._exit(128 + signal_number)


def exit_at_once_on_ctrl_c() -> None:
    """A process that was told to ignore Ctrl-C, as a shell's background job is, still does."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, exit_at_once)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: Any) -> None:
    write_text(path, json.dumps(content, sort_keys=True, default=vars))


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def link_into(folder: Path, files: Iterable[Path]) -> None:
    """Give files a second name, under which users find them without knowing their batch."""
    folder.mkdir(parents=True, exist_ok=True)
    for file in files:
        try:
            os.link(file, folder / file.name)
        except OSError:  # a file system without hard links
            shutil.copyfile(file, folder / file.name)


def file_stem(identifier: str) -> str:
    """Return the identifier if it is safe as a file name, or else a unique stand-in."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}", identifier):
        return identifier
    readable = re.sub(r"[^A-Za-z0-9]+", "_", identifier).strip("_")[:40]
    return f"_{readable}_{hashlib.sha256(identifier.encode()).hexdigest()[:10]}"

"""One run at a time in a study folder. The lock ends with its process, so a kill leaves none behind."""

import errno
import fcntl
import os
import socket
import time
from pathlib import Path
from typing import IO

from cohort.errors import InputError
from cohort.pipeline.folder import layout

HELD_VARIABLE = "COHORT_HOLDS_LOCK"
# A killed run's Snakemake takes a moment to follow it.
_PATIENCE_S = 1.5
_held: list[IO[str]] = []


def take_lock(folder: Path) -> IO[str] | None:
    """Return the open file that holds it; None on a file system without locks."""
    (folder / layout.STATE).mkdir(exist_ok=True)
    file = (folder / layout.STATE / "lock").open("a+")
    deadline_s = time.monotonic() + _PATIENCE_S
    while True:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            break
        except OSError as error:
            busy = error.errno in (errno.EAGAIN, errno.EACCES)
            if busy and time.monotonic() < deadline_s:
                time.sleep(0.1)
                continue
            with file:
                file.seek(0)
                holder = file.read().strip()
            if not busy:
                return None
            raise InputError(
                f"{folder}: another run is using this folder{holder and f' ({holder})'}. "
                "Wait for it to end, or stop it."
            ) from None
    file.truncate(0)
    os.write(file.fileno(), f"process {os.getpid()} on {socket.gethostname()}".encode())
    return file


def lock_for_snakemake() -> None:
    """Plain `snakemake` takes the lock too; under `cohort run` it is already held."""
    if HELD_VARIABLE not in os.environ and (file := take_lock(Path())):
        _held.append(file)

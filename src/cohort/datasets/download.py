"""Fetching a database's files, each checked against the checksum that PhysioNet publishes."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import requests

from cohort.datasets.catalogue import Database
from cohort.errors import InputError
from cohort.provenance.digests import sha256_of

PHYSIONET = "https://physionet.org/files"
_CHECKSUMS, _LICENCE = "SHA256SUMS.txt", "LICENSE.txt"
_CHECKSUM_LINE = re.compile(r"(?m)^([0-9a-fA-F]{64})[ \t]+\*?(?:\./)?(\S.*?)\s*$")
_AT_ONCE, _TIMEOUT_S, _CHUNK_BYTES = 4, 60, 2**14
_WAITS_S = (0.5, 1, 3, 10)
"""Between attempts that bring nothing. One that brings more of a file is not counted."""
_MOST_ATTEMPTS, _MOST_BYTES = 200, 2**33
_MOST_FAULTS = 10
Result = TypeVar("Result")


class _Passing(Exception):
    """A fault that another attempt may not meet."""


def _size(file: Path) -> int:
    return file.stat().st_size if file.exists() else 0


class Download:
    """Files that are already whole are kept, and one that broke off goes on from there."""

    def __init__(self, database: Database, folder: Path, mirror: str | None = None) -> None:
        self._address = f"{(mirror or PHYSIONET).rstrip('/')}/{database.folder}"
        self._folder = folder
        self._local, self._stopping = threading.local(), threading.Event()
        self.n_bytes = 0
        listing = self._retrying(_CHECKSUMS, self._read_checksums, lambda: 0)
        # The pattern also keeps a name from leading out of the folder.
        self.checksums = {
            name: sha256.lower()
            for sha256, name in _CHECKSUM_LINE.findall(listing)
            if name == _LICENCE or re.fullmatch(database.files, name)
        }
        if not self.checksums.keys() - {_LICENCE}:
            raise InputError(f"{self._address}/{_CHECKSUMS}: lists none of the database's files.")

    def fetch_all(self, on_file: Callable[[], object]) -> None:
        faults: list[str] = []

        def fetch(name: str) -> None:
            if not self._stopping.is_set():
                try:
                    self._fetch(name)
                except InputError as error:
                    faults.extend(error.faults)
                    if len(faults) >= _MOST_FAULTS:
                        self._stopping.set()
                on_file()

        with ThreadPoolExecutor(_AT_ONCE) as pool:
            try:
                list(pool.map(fetch, self.checksums))
            finally:
                self._stopping.set()
        if faults:
            raise InputError(
                *sorted(faults),
                f"What arrived is kept in {self._folder}. Give the same command to go on.",
            )

    def _fetch(self, name: str) -> None:
        file = self._folder / name
        part = file.with_name(f"{file.name}.part")
        if file.is_file() and sha256_of(file) == self.checksums[name]:
            return
        file.parent.mkdir(parents=True, exist_ok=True)
        # A second try is from the start, since the fault may lie in the part that was kept.
        for _ in range(2):
            self._retrying(name, lambda: self._append(name, part), lambda: _size(part))
            if sha256_of(part) == self.checksums[name]:
                part.replace(file)
                return
            part.unlink()
        raise InputError(
            f"{self._address}/{name}: is corrupt; twice it failed its published checksum."
        )

    def _retrying(
        self, name: str, attempt: Callable[[], Result], progress: Callable[[], int]
    ) -> Result:
        waits_s, furthest = list(_WAITS_S), progress()
        for _ in range(_MOST_ATTEMPTS):
            try:
                return attempt()
            except _Passing as error:
                cause = str(error)
            except requests.RequestException as error:
                cause = f"the connection failed: {type(error).__name__}"
            if progress() > furthest:
                waits_s, furthest = list(_WAITS_S), progress()
            elif not waits_s or self._stopping.is_set():
                break
            else:
                time.sleep(waits_s.pop(0))
        raise InputError(
            f"{self._address}/{name}: could not be fetched ({cause}). If you have the files, give --data."
        )

    @contextmanager
    def _request(self, name: str, start: int = 0) -> Iterator[requests.Response]:
        if not hasattr(self._local, "session"):
            self._local.session = requests.Session()
        headers = {"Accept-Encoding": "identity", **({"Range": f"bytes={start}-"} if start else {})}
        with self._local.session.get(
            f"{self._address}/{name}", headers=headers, stream=True, timeout=_TIMEOUT_S
        ) as response:
            status = response.status_code
            if status in (408, 429) or status >= 500:
                raise _Passing(f"the server answered {status}")
            if status >= 400 and not (status == 416 and start):
                raise InputError(
                    f"{self._address}/{name}: the server answered {status} {response.reason}."
                )
            yield response

    def _read_checksums(self) -> str:
        with self._request(_CHECKSUMS) as response:
            return response.content.decode(errors="replace")

    def _append(self, name: str, part: Path) -> None:
        with self._request(name, _size(part)) as response:
            if response.status_code == 416:  # nothing lies beyond what we have
                return
            with part.open("ab" if response.status_code == 206 else "wb") as file:
                for chunk in response.iter_content(_CHUNK_BYTES):
                    self.n_bytes += file.write(chunk)
                    if self._stopping.is_set() or file.tell() > _MOST_BYTES:
                        raise InputError(f"{self._address}/{name}: was not fetched to its end.")

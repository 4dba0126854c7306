"""The ISHNE Holter format (Badilini 1998). The patient's name and dates in its header are never read."""

import binascii
import struct
from pathlib import Path

import numpy as np

from cohort.arrays import Floats
from cohort.errors import InputError
from cohort.io.readers.source import SignalSource, cut_short

_HEADER_BYTES, _MAX_LEADS, _LEAD_FAULT = 522, 12, -32768
_LEAD_NAMES = "X Y Z I II III aVR aVL aVF V1 V2 V3 V4 V5 V6 ES AS AI"
_LEADS = dict(enumerate(_LEAD_NAMES.split(), start=2))


class IshneSource(SignalSource):
    def __init__(self, path: Path) -> None:
        self._path, n_bytes = path, path.stat().st_size
        with path.open("rb") as file:
            header = file.read(_HEADER_BYTES)
            if len(header) < _HEADER_BYTES or not header.startswith(b"ISHNE1.0"):
                raise InputError(f"{path}: does not begin with a whole ISHNE header.")
            checksum, _, n_stated, _, self._offset = struct.unpack_from("<H4i", header, 8)
            (n_leads,), (fs_hz,) = (struct.unpack_from("<h", header, at) for at in (156, 272))
            if not (
                0 < n_leads <= _MAX_LEADS and fs_hz > 0 and _HEADER_BYTES <= self._offset <= n_bytes
            ):
                raise InputError(
                    f"{path}: its ISHNE header is damaged: "
                    f"{n_leads} leads at {fs_hz} Hz, from byte {self._offset}."
                )
            header += file.read(min(self._offset - _HEADER_BYTES, 2**24))
        codes, nanovolts = (struct.unpack_from(f"<{n_leads}h", header, at) for at in (158, 206))
        if min(nanovolts) <= 0:
            raise InputError(f"{path}: its ISHNE header gives a lead no amplitude resolution.")
        self.fs_hz, self.units = float(fs_hz), ["mV"] * n_leads
        self.channels = [_LEADS.get(code, f"channel {index}") for index, code in enumerate(codes)]
        self._gains = np.array([1e6 / resolution for resolution in nanovolts])
        self.counts_per_unit = self._gains.tolist()
        self.n_samples = (n_bytes - self._offset) // (2 * n_leads)
        # Writers state the length either for one lead or for all together.
        counts_all_leads = n_stated % n_leads == 0 and n_stated // n_leads == self.n_samples
        self._n_promised = self.n_samples if counts_all_leads else n_stated
        notes = []
        if 0 < self._n_promised < self.n_samples:
            notes.append(
                f"it holds {self.n_samples} samples, and its header says {n_stated}; all are read"
            )
        if checksum and checksum != binascii.crc_hqx(header[10:], 0xFFFF):
            notes.append(
                "its header's checksum is wrong, so the header may have been edited or damaged"
            )
        self.notes = notes

    def read(self, start: int, stop: int, channels: list[int]) -> Floats:
        n_leads = len(self.channels)
        offset = self._offset + 2 * n_leads * start
        counts = np.fromfile(self._path, "<i2", (stop - start) * n_leads, offset=offset)
        counts = counts.reshape(-1, n_leads)[:, channels]
        return np.where(counts == _LEAD_FAULT, np.nan, counts / self._gains[channels])

    def damage(self) -> str | None:
        return cut_short(self._path.name, self.n_samples, self._n_promised)

"""One simulated ECG, written in every form that we read; by another party's writer where there is one."""

import binascii
import io
import struct

import edfio
import hdf5storage
import numpy as np
import pandas as pd
import pytest
import scipy.io
import wfdb

from cohort.simulate.ecg import simulate_ecg
from cohort.simulate.rhythm import simulate_beats

FS_HZ, LEADS = 360, ["II", "V1"]
SIGNAL_MV = np.round(simulate_ecg(simulate_beats(12), 12, fs_hz=FS_HZ, leads=LEADS).signal_mv, 3)
TIMES_S = np.arange(len(SIGNAL_MV)) / FS_HZ
COUNTS = np.round(1000 * SIGNAL_MV).astype(np.int16)
FORMS = {}
"""By name: the file's ending, what writes it, and what the user must add."""


def form(name, ending, write, **options):
    FORMS[name] = ending, write, options


def write_wfdb(path, file_format="16", unit="mV", scale=1):
    wfdb.wrsamp(
        path.stem, FS_HZ, [unit] * 2, LEADS, d_signal=COUNTS.astype(int), fmt=[file_format] * 2,
        adc_gain=[1000 / scale] * 2, baseline=[0, 0], write_dir=str(path.parent),
    )  # fmt: skip


for file_format in ("16", "212", "24", "32", "516"):
    form(f"WFDB, format {file_format}", ".hea", lambda path, f=file_format: write_wfdb(path, f))
form("WFDB, in µV", ".hea", lambda path: write_wfdb(path, unit="uV", scale=1000))
form("WFDB, in V", ".hea", lambda path: write_wfdb(path, unit="V", scale=0.001))


def write_pyedflib(path, file_type="EDFPLUS", unit="mV", scale=1, others=(), notes=()):
    pyedflib = pytest.importorskip("pyedflib", reason="it has no wheels for macOS from Python 3.13")
    file_type = getattr(pyedflib, f"FILETYPE_{file_type}")
    signals = [
        (name, unit, FS_HZ, scale * own)
        for name, own in zip(["ECG II", "ECG V1"], SIGNAL_MV.T, strict=True)
    ]
    signals = [
        *(
            (name, own_unit, rate_hz, np.sin(np.arange(12 * rate_hz)))
            for name, own_unit, rate_hz in others
        ),
        *signals,
    ]
    with pyedflib.EdfWriter(str(path), len(signals), file_type) as writer:
        limits = {"physical_min": -5 * scale, "physical_max": 5 * scale}
        headers = [
            pyedflib.highlevel.make_signal_header(name, own, rate_hz, **limits)
            for name, own, rate_hz, _ in signals
        ]
        writer.setSignalHeaders(headers)
        writer.writeSamples([np.ascontiguousarray(values) for *_, values in signals])
        for note in notes:
            writer.writeAnnotation(*note)


def with_bytes(write, old, new):
    def edited(path):
        write(path)
        assert old in path.read_bytes()
        path.write_bytes(path.read_bytes().replace(old, new))

    return edited


SLEEP = [("EEG Fpz-Cz", "uV", 500), ("F4-M1", "uV", 500), ("Nasal", "uV", 32), ("SpO2", "%", 1)]
form("EDF", ".edf", lambda path: write_pyedflib(path, "EDF"))
form("EDF+, in µV", ".EDF", lambda path: write_pyedflib(path, unit="uV", scale=1000))
form("EDF+, in V", ".edf", lambda path: write_pyedflib(path, unit="V", scale=0.001))
form("EDF+, µ in Latin-1", ".edf", with_bytes(FORMS["EDF+, in µV"][1], b"uV      ", b"\xb5V      "))
form(
    "EDF+, µ in UTF-8", ".rec", with_bytes(FORMS["EDF+, in µV"][1], b"uV      ", b"\xc2\xb5V     ")
)
form("EDF+, a sleep study of mixed rates", ".edf", lambda path: write_pyedflib(path, others=SLEEP))
form("EDF+, length unknown", ".edf", with_bytes(write_pyedflib, b"12      1  ", b"-1      1  "))
form("BDF+", ".bdf", lambda path: write_pyedflib(path, "BDFPLUS"))
form(
    "EDF by edfio, data records of 0.25 s",
    ".edf",
    lambda path: edfio.Edf(
        [
            edfio.EdfSignal(own, FS_HZ, label=name, physical_dimension="mV")
            for name, own in zip(LEADS, SIGNAL_MV.T, strict=True)
        ],
        data_record_duration=0.25,
    ).write(path),
)


def write_ishne(path, counts=COUNTS, n_stated=None, comment=b""):
    header = bytearray(512)
    struct.pack_into(
        "<4ih", header, 0, len(comment), n_stated or len(counts), 522, 522 + len(comment), 1
    )
    header[18:25] = b"Private"
    struct.pack_into("<13h", header, 146, 2, 6, 11, *[-9] * 10)
    struct.pack_into("<12h", header, 196, 1000, 500, *[-9] * 10)
    struct.pack_into("<h", header, 262, FS_HZ)
    checksum = struct.pack("<H", binascii.crc_hqx(header + comment, 0xFFFF))
    samples = np.where(counts == -32768, counts, counts * np.int16([1, 2])).astype("<i2")
    path.write_bytes(b"ISHNE1.0" + checksum + header + comment + samples.tobytes())


form("ISHNE", ".ecg", write_ishne)
form(
    "ISHNE, with a comment and the length of all leads",
    ".ecg",
    lambda p: write_ishne(p, n_stated=COUNTS.size, comment=b"odd"),
)


def text(columns, before="", encoding="utf-8", after="", **options):
    def write(path):
        pd.DataFrame(columns).to_csv(content := io.StringIO(), **{"index": False, **options})
        path.write_bytes((before + content.getvalue() + after).encode(encoding))

    return write


NAMED = dict(zip(LEADS, SIGNAL_MV.T, strict=True))
TIMED = {"time": TIMES_S, **NAMED}
MOMENTS = pd.Timestamp("2020-01-01 23:59:55") + pd.to_timedelta(TIMES_S, "s")
form("CSV, time in s", ".csv", text(TIMED))
form("CSV, times rounded to 1 ms", ".csv", text(TIMED, float_format="%.3f"))
form("CSV, times rounded to 10 ms", ".csv", text({**TIMED, "time": TIMES_S.round(2)}))
form(
    "CSV, time in ms and leads in µV",
    ".csv",
    text({"t (ms)": 1000 * TIMES_S, "II (µV)": COUNTS[:, 0], "V1_uV": COUNTS[:, 1]}),
)
form(
    "CSV, leads in V",
    ".csv",
    text({"Time [s]": TIMES_S, **{f"{k} [V]": v / 1000 for k, v in NAMED.items()}}),
)
form(
    "CSV, a clock that passes midnight",
    ".csv",
    text({"clock": MOMENTS.strftime("%H:%M:%S.%f"), **NAMED}),
)
form("CSV, ISO dates", ".csv", text({"timestamp": MOMENTS, **NAMED}))
form(
    "CSV, with row numbers and other columns",
    ".csv",
    text({**TIMED, "resp": np.sin(TIMES_S), "note": "ok"}, index=True),
)
form(
    "CSV, semicolons, decimal commas and Windows-1252",
    ".csv",
    text(TIMED, "Müller\r\n\r\n", "cp1252", sep=";", decimal=",", lineterminator="\r\n"),
)
form("CSV, empty rows at its end", ".csv", text(TIMED, after=",,\n,,\n"))
form(
    "CSV, a separator after each row",
    ".csv",
    text(TIMED, "time,II,V1\n", header=False, lineterminator=",\n"),
)
form(
    "TSV, a separator after each row",
    ".tsv",
    text(NAMED, "II\tV1\n", header=False, sep="\t", lineterminator="\t\n"),
    fs_hz=FS_HZ,
)
form(
    "CSV, among constants and text",
    ".csv",
    text({"id": "P1", **TIMED, "age": 63, "a": "N", "b": "x"}),
)
form(
    "CSV, day-first dates",
    ".csv",
    text({"Time": MOMENTS.strftime("%d/%m/%Y %H:%M:%S.%f"), **NAMED}),
)
form(
    "CSV, a time for each packet", ".csv", text({**TIMED, "time": TIMES_S // 0.1 / 10}), fs_hz=FS_HZ
)
form(
    "CSV, a counter that wraps",
    ".csv",
    text({"nSeq": np.arange(len(COUNTS)) % 16, **NAMED}),
    fs_hz=FS_HZ,
)
form(
    "Text, as LabChart writes it",
    ".txt",
    text(TIMED, "ChannelTitle=\tII\tV1\nRange=\t2.000 V\t2.000 V\n", header=False, sep="\t"),
)
form("CSV, quoted decimal commas", ".csv", text(TIMED, decimal=","))
form("TSV in UTF-16", ".tsv", text(TIMED, encoding="utf-16", sep="\t"))
form(
    "CSV, a BOM, and the rate in its title",
    ".csv",
    text(NAMED, "Sample Rate,360 hertz\nDevice,7\n\n", "utf-8-sig"),
)
form(
    "CSV, as rdsamp writes it",
    ".csv",
    text(
        TIMED | {"time": [f"'0:{t:06.3f}'" for t in TIMES_S]},
        "'Elapsed time','II','V1'\n'hh:mm:ss.mmm','mV','mV'\n",
        header=False,
    ),
)
form(
    "CSV, sample numbers and a given rate",
    ".csv",
    text({"sample #": np.arange(len(COUNTS)), **NAMED}),
    fs_hz=FS_HZ,
)
form("CSV, unnamed columns and given units", ".csv", text(COUNTS), fs_hz=FS_HZ, units="uV")
form(
    "Text, spaces and no headings", ".txt", lambda path: np.savetxt(path, np.c_[TIMES_S, SIGNAL_MV])
)
form(
    "Text, aligned under a comment",
    ".txt",
    lambda path: np.savetxt(path, SIGNAL_MV, "%9.3f", header="fs = 360\nII V1"),
)
form(
    "Text, a row for each lead",
    ".txt",
    lambda path: np.savetxt(path, SIGNAL_MV.T, delimiter=","),
    fs_hz=FS_HZ,
)
form(
    "Text, one column", ".txt", lambda path: np.savetxt(path, SIGNAL_MV[:, 0], "%.3f"), fs_hz=FS_HZ
)
form(
    "Text, one column with decimal commas",
    ".txt",
    text(SIGNAL_MV[:, 0], sep=";", decimal=",", header=False),
    fs_hz=FS_HZ,
)

VARIABLES = {
    "a matrix, a rate and names": {"ecg": SIGNAL_MV, "fs": 360.0, "leads": np.array(LEADS, object)},
    "a struct, with leads in rows and units": {
        "rec": {"data": COUNTS.T, "Fs": 360.0, "units": "uV"}
    },
    "beside other signals and rates": {
        "acc": {"fs": 100.0, "data": np.ones((9000, 3))},
        "ecg": {"fs": 360.0, "data": SIGNAL_MV},
        "rate": 72.0,
        "time_units": "s",
    },
    "vectors and their times": {"t": TIMES_S, **NAMED},
}
for name, variables in VARIABLES.items():
    form(
        f"MATLAB 5, {name}",
        ".mat",
        lambda path, v=variables: scipy.io.savemat(path, v, do_compression=True),
    )
    form(
        f"MATLAB 7.3, {name}",
        ".mat",
        lambda path, v=variables: hdf5storage.savemat(str(path), v, store_python_metadata=False),
    )
form(
    "MATLAB 4, a given rate",
    ".mat",
    lambda path: scipy.io.savemat(path, {"val": SIGNAL_MV.T}, format="4"),
    fs_hz=FS_HZ,
)


def written(name, folder, stem="a"):
    ending, write, _ = FORMS[name]
    write(path := folder / f"{stem}{ending}")
    return path

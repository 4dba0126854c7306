import json

import numpy as np
import pytest
import wfdb
from support import cohort, write_record

from cohort import InputError, open_recording
from cohort.io.readers.wfdb.annotations import read_annotations


@pytest.fixture
def header(tmp_path):
    write_record(tmp_path / "a", duration_s=10)
    return tmp_path / "a.hea"


@pytest.mark.parametrize("name", ["a", "a.hea", "a.dat"])
def test_a_window_is_that_part_of_what_was_written(tmp_path, name):
    ecg = write_record(tmp_path / "a", duration_s=10)
    recording = open_recording(tmp_path / name)
    assert recording.simulated
    assert recording.read(2, 3) == pytest.approx(ecg.signal_mv[500:750], abs=6e-4)
    assert recording.read(9, 99).shape == (250, 3)


@pytest.mark.parametrize(("unit", "factor"), [("uV", 1e-3), ("µV", 1e-3), ("V", 1e3), ("mv", 1)])
def test_every_unit_ends_as_millivolts(header, unit, factor):
    expected = open_recording(header).read() * factor
    assert open_recording(header, units=unit).read() == pytest.approx(expected)
    header.write_text(header.read_text().replace("/mV", f"/{unit}"), encoding="utf-8")
    assert open_recording(header).read() == pytest.approx(expected)


def test_channels_are_chosen_by_name_pattern_or_number(header):
    assert open_recording(header, channels=["z", "0"]).leads == ["Z", "X"]
    assert open_recording(header, channels=["[xy]"]).leads == ["X", "Y"]
    with pytest.raises(InputError, match="no channel matches 'V1'"):
        open_recording(header, channels=["V1"])


@pytest.mark.parametrize("text", ["", "nonsense", "a 3 fast 2500\n", "a 3 250 2500\na.dat 16\n"])
def test_a_bad_header_is_refused_by_name(header, text):
    header.write_text(text)
    with pytest.raises(InputError, match=r"a\.hea"):
        open_recording(header)


def test_a_short_or_missing_signal_file_is_noticed(header):
    signal = header.with_suffix(".dat")
    assert open_recording(header).damage() is None
    signal.write_bytes(signal.read_bytes()[:600])
    assert "100 of the 2500" in open_recording(header).damage()
    signal.unlink()
    assert "missing" in open_recording(header).damage()


def test_a_rate_that_contradicts_the_header_is_refused(header):
    with pytest.raises(InputError, match="250 Hz, but fs_hz says 500"):
        open_recording(header, fs_hz=500)


def test_info_names_every_signal_but_only_cardiac_ones_are_read(data):
    facts = json.loads(cohort("info", data / "formats/a103l.hea", "--json").stdout)
    assert (facts["fs_hz"], facts["n_samples"]) == (250, 82500)
    assert facts["channels"] == ["II", "V", "PLETH"]
    assert facts["leads"] == ["II", "V"]


@pytest.mark.parametrize(
    "name", ["formats/041s", "formats/a103l-no-len", "mitdb/101", "qtdb/sel30"]
)
def test_windows_of_real_records_match_a_whole_read(data, name):
    recording = open_recording(data / name)
    whole = wfdb.rdrecord(str(data / name), channels=recording.lead_channels).p_signal
    np.testing.assert_allclose(recording.read_samples(901, 1200), whole[901:1200])


def test_beats_get_aami_labels_and_rhythms_lose_their_padding(data):
    beats, changes = read_annotations(data / "mitdb/201.atr", 360)
    assert beats["label"].value_counts().to_dict() == {"N": 1635, "V": 198, "S": 128, "F": 2}
    assert set(changes["rhythm"]) == {"AFIB", "N", "NOD", "SVTA", "T"}


@pytest.mark.parametrize("file_format", ["16", "212"])
@pytest.mark.parametrize("n_leads", [1, 2, 3])
def test_the_fast_reader_gives_the_librarys_values(tmp_path, file_format, n_leads):
    counts = np.random.default_rng(0).integers(-2047, 2048, (101, n_leads))
    counts[7] = -(2**15) if file_format == "16" else -(2**11)
    wfdb.wrsamp(
        "a", 100, ["mV"] * n_leads, [*"XYZ"][:n_leads], d_signal=counts, fmt=[file_format] * n_leads,
        adc_gain=[200.5] * n_leads, baseline=[-40000] * n_leads, write_dir=str(tmp_path),
    )  # fmt: skip
    whole, recording = wfdb.rdrecord(str(tmp_path / "a")).p_signal, open_recording(tmp_path / "a")
    for start, stop in ((0, 101), (1, 100), (3, 4), (6, 9), (100, 101)):
        np.testing.assert_array_equal(recording.read_samples(start, stop), whole[start:stop])


@pytest.mark.parametrize("gain", ["2E2/mV", "2OO/mV", "200,5/mV", "200 /mV"])
def test_a_gain_that_the_library_would_misread_is_refused(header, gain):
    header.write_text(header.read_text().replace("1000(0)/mV", gain))
    with pytest.raises(InputError, match="cannot read the line"):
        open_recording(header)

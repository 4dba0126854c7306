import numpy as np
import pytest

from cohort import InputError, open_recording

BARD = """[Header]
Patient: {name}
Channels exported: 2
Samples per channel: 3
Sample Rate: 2000Hz
Channel #:   1
Label: II
Range: 5mv
Sample rate: 2000Hz
Channel #:   2
Label: CS 1-2
Range: .5mv
Sample rate: 2000Hz

[Data]
0,16384
-16384,0
8192,-32768
"""
CARTO = (
    "ECG_Export_4.0\nRaw ECG to MV (gain) = 0.250000\nPatient={name}\n"
    "II(111)  CS 1-2(92)\n 0 1\n-10 0\n5 -2\n"
)
INF = """Patient = {name}
Number of Channel = 2
Points for Each Channel = 3
Data Sampling Rate = 977 points/second
Channel Number  Channel Label
2              II
49              CS 1-2
"""
SAMPLES = "0.000 0.250 \n-2.500 0.000 \n1.250 -0.500 \n"
NAME = "SURNAME, FORENAME"


def export(folder, kind, change=lambda text: text, encoding="utf-8"):
    texts = {
        "bard": {"x.csv": BARD},
        "carto": {"x": CARTO},
        "cardiolab": {"x.inf": INF, "x.txt": SAMPLES},
    }[kind]
    for file, text in texts.items():
        (folder / file).write_bytes(change(text.format(name=NAME)).encode(encoding))
    return folder / file


@pytest.mark.parametrize("kind", ["bard", "carto", "cardiolab"])
@pytest.mark.parametrize(
    ("ending", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")]
)
def test_exports_are_known_by_content_and_scaled(tmp_path, kind, ending, encoding):
    recording = open_recording(
        export(tmp_path, kind, lambda text: text.replace("\n", ending), encoding)
    )
    assert (recording.leads, recording.damage()) == (["II", "CS 1-2"], None)
    assert recording.fs_hz == {"bard": 2000, "carto": 1000, "cardiolab": 977}[kind]
    assert recording.read().tolist() == [[0, 0.25], [-2.5, 0], [1.25, -0.5]]


def test_decimal_commas_and_a_cut_file(tmp_path):
    assert (
        open_recording(export(tmp_path, "cardiolab", lambda text: text.replace(".", ","))).read()[
            1, 0
        ]
        == -2.5
    )
    assert "2 of the 3" in open_recording(export(tmp_path, "bard", lambda text: text[:-8])).damage()


@pytest.mark.parametrize("kind", ["bard", "carto", "cardiolab"])
def test_no_message_quotes_the_patient(tmp_path, kind):
    with pytest.raises(InputError, match="Export it again") as caught:
        open_recording(export(tmp_path, kind, lambda text: f"{text}{NAME}\n"))
    assert "SURNAME" not in str(caught.value)
    assert caught.value.__cause__ is None


@pytest.mark.parametrize(
    ("name", "fs_hz", "shape"),
    [
        ("bard-avnrt.txt", 1000, (3522, 11)),
        ("prucka.txt", 977, (4027, 28)),
        ("2-Map_P1_ECG_Export.txt", 1000, (2500, 26)),
    ],
)
def test_real_exports(data, name, fs_hz, shape):
    recording = open_recording(data / "formats" / name)
    assert (recording.fs_hz, recording.read().shape, recording.damage()) == (fs_hz, shape, None)
    assert 0.2 < np.ptp(recording.read()[:, recording.leads.index("I")]) < 4

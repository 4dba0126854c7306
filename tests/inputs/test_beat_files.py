import numpy as np
import pandas as pd
import pytest
import wfdb
from support import CHECKOUT

from cohort import InputError, open_recording
from cohort.io.recording import beats_within
from cohort.simulate.rhythm import simulate_beats

BEATS = simulate_beats(200, atrial_premature_share=0.03, ventricular_premature_share=0.03)
TIMES_MS = np.round(1000 * (BEATS["time_s"] - BEATS["time_s"][0])).astype(int).to_numpy()
RR_MS, ENDS_MS = np.diff(TIMES_MS), TIMES_MS[1:]
LABELS = ["N", *BEATS["label"][1:]]
SYMBOLS = [label.replace("S", "A") for label in LABELS]


def lines(heading, pattern, *columns):
    return heading + "".join(pattern.format(*row) + "\n" for row in zip(*columns, strict=True))


def stamps(times_ms):
    """As a phone gives them: once a second, when the intervals arrive."""
    moments = pd.Timestamp("2024-03-01 23:59") + pd.to_timedelta(np.ceil(times_ms / 1000), "s")
    return moments.strftime("%Y-%m-%dT%H:%M:%S.120")


POLAR_LOGGER = "Phone timestamp;RR-interval [ms]\n"
CLOCKS = [f"{ms // 60_000}:{ms % 60_000 / 1000:06.3f}" for ms in TIMES_MS]
RDANN = "      Time   Sample #  Type  Sub Chan  Num\tAux\n    0:00.000   0   +   0  0  0\t(AFIB\n"
UNLABELLED = {
    "one column of ms": lines("", "{}", RR_MS),
    "one column of s": lines("", "{:.3f}", RR_MS / 1000),
    "under a title and a heading": lines("Age: 45\n\nRR (ms)\n", "{}", RR_MS),
    "decimal commas": lines("RR\n", "{:.3f}", RR_MS / 1000).replace(".", ","),
    "in one row": ",".join(map(str, RR_MS)),
    "with row numbers": lines(",rr\n", "{},{}", range(len(RR_MS)), RR_MS),
    "times and intervals without headings": lines(
        "", "{:.3f}\t{:.3f}", ENDS_MS / 1000, RR_MS / 1000
    ),
    "Polar Sensor Logger": lines(POLAR_LOGGER, "{};{}", stamps(ENDS_MS), RR_MS),
    "a clock and unknown headings": lines("Hora;Latido\n", "{};{}", stamps(ENDS_MS), RR_MS),
    "Polar Flow": lines("duration,offline\n", "{},false", RR_MS),
    "Polar HRM": lines("[Params]\nVersion=106\nInterval=238\n\n[HRData]\n", "{}", RR_MS),
    "HRV Logger": lines(
        "timestamp, rr, since_start\n", "{}, {}, {}", ENDS_MS + 17 * 10**11, RR_MS, TIMES_MS[:-1]
    ),
    "Empatica": lines("1600000000.000000, IBI\n", "{:.6f},{:.6f}", ENDS_MS / 1000, RR_MS / 1000),
    "beat times in s": lines("", "{:.3f}", TIMES_MS / 1000),
    "beat times in ms": lines("time_ms\n", "{}", TIMES_MS),
}
LABELLED = {
    "beat times and labels": lines("time_s,label\n", "{:.3f},{}", TIMES_MS / 1000, LABELS),
    "labels in words": lines("", "{:.3f};{}", TIMES_MS / 1000, LABELS)
    .replace("N", "normal")
    .replace("V", "PVC"),
    "intervals and labels": lines("", "{:.3f} {}", RR_MS / 1000, SYMBOLS[1:]),
    "times, intervals and labels": lines(
        "", "{:.3f} {:.3f} {}", ENDS_MS / 1000, RR_MS / 1000, SYMBOLS[1:]
    ),
    "as rdann writes them": lines(
        RDANN, "  {:>10} {:8} {:>5}  0  0  0", CLOCKS, TIMES_MS // 4, SYMBOLS
    ),
}


def opened(tmp_path, text, **options):
    (file := tmp_path / "a.txt").write_text(text)
    return open_recording(file, **options)


@pytest.mark.parametrize("name", [*UNLABELLED, *LABELLED])
def test_every_form_gives_the_same_beats(tmp_path, name):
    recording = opened(tmp_path, (UNLABELLED | LABELLED)[name])
    found = beats_within(recording)
    np.testing.assert_allclose(found.beats["time_s"], TIMES_MS / 1000, atol=1e-5)
    assert (recording.has_signal, found.is_classified) == (False, name in LABELLED)
    assert name in UNLABELLED or found.beats["label"].tolist() == LABELS
    assert found.rhythm_changes["rhythm"].tolist() == ["AFIB"] * ("rdann" in name)
    assert not len(found.lost_s)
    assert name in (CHECKOUT / "docs/formats.md").read_text()


@pytest.mark.parametrize("is_exact", [True, False])
def test_a_clock_shows_the_intervals_that_are_missing(tmp_path, is_exact):
    ends_ms, rr_ms = (np.delete(values, slice(100, 108)) for values in (ENDS_MS, RR_MS))
    clock = ends_ms / 1000 if is_exact else stamps(ends_ms)
    found = beats_within(opened(tmp_path, lines("time;RR\n", "{};{}", clock, rr_ms)))
    expected_s = [TIMES_MS[[100, 108]] / 1000]
    np.testing.assert_allclose(found.lost_s, expected_s, atol=1e-6 if is_exact else 1)


def test_an_annotation_file_is_a_record_by_itself(tmp_path):
    wfdb.wrann("a", "atr", TIMES_MS + 5, SYMBOLS, write_dir=tmp_path)
    with pytest.raises(InputError, match="Give fs_hz"):
        open_recording(tmp_path / "a.atr")
    given = beats_within(open_recording(tmp_path / "a.atr", fs_hz=1000)).beats
    assert given["label"].tolist() == LABELS
    (tmp_path / "a.hea").write_text("a 0 500\n")
    stated = beats_within(open_recording(tmp_path / "a.atr")).beats
    np.testing.assert_allclose([1000 * given["time_s"], 500 * stated["time_s"]], [TIMES_MS + 5] * 2)


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        (lines("rr_s\n", "{}", RR_MS), {}, "Check the unit"),
        (lines("rr_ms\n", "{}", RR_MS / 1000), {}, "Check the unit"),
        (lines("", "{}", RR_MS * 360 // 1000), {}, "fs_hz"),
        (lines("RR\n", "{}", RR_MS // 2), {"fs_hz": 500}, "ms or samples"),
        (lines("", "{}", RR_MS), {"fs_hz": 250}, "look like RR intervals"),
        (lines("", "{}", TIMES_MS), {}, "time_ms, or sample and give fs_hz"),
        (lines("RR\n", "{:,}", RR_MS + 970 - int(np.median(RR_MS))), {}, "a thousand"),
        (lines("RR\n", "{}", [*RR_MS[:9], "8l2", *RR_MS]), {}, "line 11: '8l2'"),
        (lines("time_s,rr\n", "{},{}", np.arange(len(RR_MS)) / 4, RR_MS), {}, "resampled"),
        (lines(POLAR_LOGGER, "{};{}", stamps(ENDS_MS), ["?", *RR_MS[1:]]), {}, "line 2"),
        ("[Params]\nInterval=5\n[HRData]\n72\n", {}, "heart rates"),
    ],
    ids=range(11),
)
def test_what_could_be_misread_is_refused(tmp_path, text, options, remedy):
    with pytest.raises(InputError, match=remedy):
        opened(tmp_path, text, **options)


@pytest.mark.parametrize("name", ["mitdb/201", "mitdb/203", "afpdb/p03", "vfdb/418"])
def test_real_counts_near_a_thousand_are_never_taken_for_intervals(tmp_path, data, name):
    real = open_recording(data / name)
    text = lines("", "{:.0f}", 1024 + 100 * real.read(0, 20)[:, 0])
    assert opened(tmp_path, text, fs_hz=real.fs_hz).has_signal
    with pytest.raises(InputError, match="fs_hz"):
        opened(tmp_path, text)


def test_a_column_of_intervals_beside_a_signal_leaves_it_a_signal(tmp_path):
    wave = np.sin(np.arange(2000) / 9)
    text = lines("X,rr\n", "{:.3f},{}", wave, np.repeat(RR_MS[:10], 200))
    assert opened(tmp_path, text, fs_hz=250).leads == ["X"]

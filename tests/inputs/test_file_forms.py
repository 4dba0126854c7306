import warnings

import edfio
import numpy as np
import pytest
import wfdb
from file_forms import (
    COUNTS,
    FORMS,
    FS_HZ,
    SIGNAL_MV,
    TIMED,
    TIMES_S,
    text,
    write_ishne,
    write_pyedflib,
    written,
)
from hypothesis import given
from hypothesis import strategies as st
from support import CHECKOUT, cohort

from cohort import InputError, open_recording
from cohort.io.cautions import cautions_of, excerpts_mv
from cohort.pipeline.records.supplied_labels import supplied_labels


def cautions(recording):
    return "; ".join(cautions_of(recording, excerpts_mv(recording)))


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_same_millivolts(tmp_path, name):
    recording = open_recording(written(name, tmp_path), **FORMS[name][2])
    expected_mv = SIGNAL_MV[:, : 1 if "one column" in name else 2]
    assert (recording.fs_hz, recording.damage(), cautions(recording)) == (FS_HZ, None, "")
    assert recording.read().shape == expected_mv.shape
    np.testing.assert_allclose(recording.read(), expected_mv, atol=3e-4)
    np.testing.assert_array_equal(recording.read_samples(701, 1503), recording.read()[701:1503])
    assert recording.leads[0] in ("II", "ECG II", "channel 0")


def test_the_docs_list_the_forms_that_are_tried():
    page = (CHECKOUT / "docs/formats.md").read_text()
    assert [name for name in FORMS if name.partition(", ")[2] not in page] == []


def test_every_wfdb_variant_is_read_as_the_library_reads_it(data):
    headers = sorted((data / "formats").glob("*.hea"))
    assert len(headers) == 10
    for header in headers:
        recording = open_recording(header)
        whole = wfdb.rdrecord(header.with_suffix(""))
        assert (recording.channels, recording.n_samples, recording.damage()) == (
            whole.sig_name,
            whole.sig_len,
            None,
        )
        assert not {"ABP", "PLETH", "RESP"} & set(recording.leads)
        for start, stop in ((0, whole.sig_len), (333, 999), (whole.sig_len - 5, whole.sig_len)):
            np.testing.assert_allclose(
                recording.read_samples(start, stop),
                whole.p_signal[start:stop, recording.lead_channels],
            )
    with pytest.raises(InputError, match="only annotations"):
        open_recording(data / "formats/test_edfann.edf")


def test_a_file_beside_a_header_of_the_same_name_is_itself(tmp_path):
    written("WFDB, format 16", tmp_path)
    text({"time": TIMES_S[:500], "X": SIGNAL_MV[:500, 0]})(tmp_path / "a.csv")
    assert open_recording(tmp_path / "a.csv").leads == ["X"]
    assert open_recording(tmp_path / "a.dat").leads == ["II", "V1"]


def test_edf_with_gaps_keeps_its_times(tmp_path):
    write_pyedflib(path := tmp_path / "a.edf")
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (11, 10):
        content = content.replace(
            b"+%d.0000000\x14\x14" % second, b"+%d.5000000\x14\x14" % (second + 10)
        )
        content = content.replace(b"+%d\x14\x14\0\0" % second, b"+%d.5\x14\x14" % (second + 10))
    path.write_bytes(content)
    recording = open_recording(path)
    assert recording.duration_s == 22.5 and "gaps of 10.5 s" in cautions(recording)
    assert np.isnan(recording.read(10, 20.5)).all()
    np.testing.assert_allclose(recording.read(20.5), SIGNAL_MV[10 * FS_HZ :], atol=3e-4)


def test_edf_leads_of_two_rates(tmp_path):
    wave = [np.sin(2 * np.pi * 5 * np.arange(10 * rate_hz) / rate_hz) for rate_hz in (500, 125)]
    signals = [
        edfio.EdfSignal(own, len(own) // 10, label=f"ECG{len(own)}", physical_dimension="mV")
        for own in wave
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = open_recording(tmp_path / "a.edf")
    assert recording.fs_hz == 500 and "interpolated" in cautions(recording)
    np.testing.assert_allclose(*recording.read(1.003, 7).T, atol=1e-3)
    assert open_recording(tmp_path / "a.edf", channels=["ECG1250"]).fs_hz == 125


def test_invalid_samples_and_missing_rows(tmp_path):
    counts = COUNTS.copy()
    counts[100:200, 1] = -32768
    write_ishne(tmp_path / "a.ecg", counts)
    np.testing.assert_array_equal(
        np.isnan(open_recording(tmp_path / "a.ecg").read()), counts == -32768
    )
    kept = (TIMES_S < 3) | (TIMES_S >= 4)
    text({name: values[kept] for name, values in TIMED.items()}, float_format="%.3f")(
        tmp_path / "a.csv"
    )
    recording = open_recording(tmp_path / "a.csv")
    assert recording.fs_hz == FS_HZ and "gaps of 360 samples" in cautions(recording)
    np.testing.assert_array_equal(recording.read(), np.where(kept[:, None], SIGNAL_MV, np.nan))
    assert "360 samples" in cohort("annotate", tmp_path / "a.csv", "--out", tmp_path).stderr


@pytest.mark.parametrize("name", ["WFDB, format 212", "EDF", "ISHNE"])
def test_a_file_cut_short_says_so(tmp_path, name):
    path = written(name, tmp_path)
    samples = path.with_suffix(".dat") if path.suffix == ".hea" else path
    samples.write_bytes(samples.read_bytes()[:7001])
    assert "cut short" in open_recording(path).damage()


@pytest.mark.parametrize(
    ("columns", "options", "expected"),
    [
        (COUNTS, {"fs_hz": FS_HZ}, "probably µV"),
        (SIGNAL_MV / 1000, {"fs_hz": FS_HZ}, "probably volts"),
        (SIGNAL_MV, {"fs_hz": 0.36}, "may be in kHz"),
    ],
)
def test_what_is_implausible_gets_its_likely_cause(tmp_path, columns, options, expected):
    text(columns)(tmp_path / "a.csv")
    assert expected in cautions(open_recording(tmp_path / "a.csv", **options))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("II\n0.1\n0.2\n0.1\n", "states no sampling rate"),
        ("time,II\n0,1\n1,2\n2,1\n", "milliseconds or samples"),
        ("time,II\n0,1\n0.01,2\n0,1\n0.01,1\n", "do not rise steadily"),
        ("time,II\n" + "0,1\n" * 9 + "0.01,1O\n0.02,1\n", "line 11: a sample is not a number"),
        ("time,II\n0,1\n0.01,2\n0.02,1\n0.03,1\n0.04,2,7\n0.05,1\n", "line 6: its rows"),
        ("time,II\n#DIV/0!,1\n0.01,2\n0.02,1\n0.03,1\n", "sample 1 has no time"),
        (
            "time,lead,value\n" + "".join(f"{n // 2 / 500},{'IV'[n % 2]},1\n" for n in range(99)),
            "mixes several",
        ),
        ('t_ms,II\n0,5\n2,855\n4,"1,095"\n6,700\n8,-3\n', "write a thousand"),
        ("5,12\n3,17\n4,11\n2,25\n", "one number or two"),
        ("path,subject\na,b\n", "no rows of numbers"),
    ],
)
def test_unclear_text_is_refused_with_the_cause(tmp_path, content, message):
    (tmp_path / "a.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.csv")


@pytest.mark.parametrize(
    "name",
    [
        "WFDB, format 16",
        "EDF+, in µV",
        "ISHNE",
        "CSV, as rdsamp writes it",
        "MATLAB 4, a given rate",
    ],
)
def test_a_garbled_file_is_read_or_refused_and_never_crashes(tmp_path, name):
    path = written(name, tmp_path)
    original = path.read_bytes()

    @given(
        st.integers(0, min(len(original), 1100)),
        st.text("0123456789 -.,e\n\0/(\xff", max_size=4),
        st.booleans(),
    )
    def check(at, junk, cut):
        path.write_bytes(
            original[:at] + junk.encode("latin-1") + (b"" if cut else original[at + len(junk) :])
        )
        try:
            with warnings.catch_warnings(action="ignore"):
                recording = open_recording(path, **FORMS[name][2])
                if not recording.damage():
                    assert len(recording.read_samples(0, 50)) == min(50, recording.n_samples)
        except InputError as error:
            assert "a." in str(error) and "Private" not in str(error)

    check()


@given(
    values=st.lists(
        st.lists(st.integers(-9999, 9999), min_size=2, max_size=2), min_size=3, max_size=12
    ),
    fs_hz=st.sampled_from([125, 250, 500, 1000]),
    style=st.sampled_from(
        [(",", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", ".")]
    ),
    title=st.sampled_from(["", "# a comment, of 2 parts\n", "Patient 7\n\n"]),
)
def test_any_table_of_samples_survives_as_text(tmp_path_factory, values, fs_hz, style, title):
    path, signal_mv = tmp_path_factory.mktemp("text") / "a.txt", np.array(values) / 1000
    columns = {"time": np.arange(len(values)) / fs_hz, "I": signal_mv[:, 0], "II": signal_mv[:, 1]}
    text(columns, title, sep=style[0], decimal=style[1])(path)
    recording = open_recording(path)
    assert (recording.fs_hz, recording.leads) == (fs_hz, ["I", "II"])
    np.testing.assert_allclose(recording.read(), signal_mv)


@pytest.mark.parametrize(
    ("title", "row", "lead"),
    [
        ("Name,Somebody\n", "{:.3f}", "channel 0"),
        ("Name,Somebody\n", "{0:.3f},{0:.3f}", "channel 0"),
        ("Name,Somebody\nLead,Lead I\nEinheit,µV\n", "{:.3f}", "Lead I"),
    ],
)
def test_a_title_is_no_heading(tmp_path, title, row, lead):
    rows = "\n".join(row.format(value) for value in SIGNAL_MV[:, 0])
    (tmp_path / "a.csv").write_text(f"Sample Rate,1.000 Hz\n{title}\n{rows}", "utf-8")
    recording = open_recording(tmp_path / "a.csv")
    assert (recording.fs_hz, recording.leads[0]) == (1000, lead)
    assert "Somebody" not in recording.channels


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("subject,rhythm,onset_s\na,AF,1\nb,VT,2\n", "more than one 'subject'"),
        ("rhythm,onset_s,End (min)\nAF,1,2\n", "end_s or duration_s"),
        ("record,rhythm,onset_s\n,AF,1\n", "record must be filled in"),
    ],
)
def test_an_unclear_rhythm_sheet_is_refused(tmp_path, content, message):
    (tmp_path / "labels.csv").write_text(content)
    with pytest.raises(InputError, match=message):
        rhythms("labels.csv", written("EDF", tmp_path))


def rhythms(name, path):
    found = supplied_labels([name], "a", open_recording(path), path.parent)
    return found.rhythms.to_numpy().tolist(), "; ".join(found.cautions)


def test_rhythm_labels_from_edf_annotations_or_a_sheet(tmp_path):
    write_pyedflib(
        path := tmp_path / "a.edf", notes=[(2, 3, "Atrial fibrillation"), (0, 30, "Sleep stage W")]
    )
    expected = [["OTHER", 0, 2], ["AFIB", 2, 5], ["OTHER", 5, 12]]
    assert rhythms("edf", path) == (expected, "")
    (tmp_path / "labels.csv").write_text("Record;Label;Start;End\na;AF;0:00:02;5,0\nb;VT;1;2\n")
    assert rhythms("labels.csv", path) == (expected, "")
    (tmp_path / "other.csv").write_text("File,Rhythm,Onset (s)\nx\\a.edf,A. Fib.,0\nA,FA,5\n")
    found, caution = rhythms("other.csv", path)
    assert found[0][0] == "AFIB" and "has the labels FA," in caution
    (tmp_path / "a.tsv").write_text("rhythm\tonset_s\tend_s\nsinus\t0\t9\nVT\t3\t4\n(AFL\t10\t99\n")
    found, caution = rhythms("tsv", path)
    assert found == [["N", 0, 3], ["VT", 3, 4], ["N", 4, 9], ["UNLABELLED", 9, 10], ["AFL", 10, 12]]
    assert "runs past the record's end, to 99 s of 12" in caution

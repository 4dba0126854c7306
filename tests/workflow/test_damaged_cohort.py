"""A cohort of mixed formats, in which a third of the records are damaged, each in its own way."""

import numpy as np
import pytest
from file_forms import COUNTS, FORMS, FS_HZ, SIGNAL_MV, TIMED, text, write_ishne, written
from support import cohort, open_offline, result, write_config


def cut(path, n_bytes):
    path.write_bytes(path.read_bytes()[:n_bytes])


def beside(path, ending):
    return path.with_suffix(ending)


NOISE = np.random.default_rng(0).normal(0, 0.3, SIGNAL_MV.shape)
WFDB, CSV = "WFDB, format 16", "CSV, time in s"
DAMAGES = {
    "no_signal_file": (WFDB, lambda p: beside(p, ".dat").unlink(), "is missing"),
    "short_signal": (WFDB, lambda p: cut(beside(p, ".dat"), 999), "cut short"),
    "garbled_header": (WFDB, lambda p: p.write_text("<html>404</html>"), "not a valid WFDB header"),
    "empty_header": (WFDB, lambda p: cut(p, 0), "not a valid WFDB header"),
    "broken_labels": (
        WFDB,
        lambda p: beside(p, ".atr").write_bytes(b"abc"),
        "WFDB annotation file",
    ),
    "no_cardiac_lead": (
        WFDB,
        lambda p: p.write_text(p.read_text().replace("/mV", "/mmHg")),
        "cardiac lead",
    ),
    "short_edf": ("EDF", lambda p: cut(p, 5000), "cut short"),
    "edf_header_only": ("EDF", lambda p: cut(p, 300), "not a valid EDF"),
    "short_ishne": ("ISHNE", lambda p: cut(p, 4000), "cut short"),
    "all_invalid": ("ISHNE", lambda p: write_ishne(p, np.full_like(COUNTS, -32768)), "no beat"),
    "flat": ("ISHNE", lambda p: write_ishne(p, 0 * COUNTS), "no beat"),
    "short_matlab": (
        "MATLAB 5, vectors and their times",
        lambda p: cut(p, 900),
        "not a whole MATLAB",
    ),
    "short_hdf5": (
        "MATLAB 7.3, vectors and their times",
        lambda p: cut(p, 4000),
        "not a whole MATLAB",
    ),
    "no_rate": (CSV, text({"II": SIGNAL_MV[:, 0]}), "no sampling rate"),
    "slow_rate": (CSV, text({**TIMED, "time": TIMED["time"] * 15}), "samples a second"),
    "shuffled_times": (CSV, text({**TIMED, "time": NOISE[:, 0]}), "do not rise"),
    "binary_text": (CSV, lambda p: p.write_bytes(COUNTS.tobytes()), "not text"),
    "only_noise": (CSV, text({**TIMED, "II": NOISE[:, 0], "V1": NOISE[:, 1]}), ""),
}
SOUND = list(FORMS)[-2 * len(DAMAGES) :]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("damaged") / 'it\'s {a} "study"'
    folder.mkdir()
    rows = ["path,subject,annotations,fs_hz,units"]
    for number, name in enumerate(SOUND):
        options = FORMS[name][2]
        rows.append(
            f"{written(name, folder, f's{number}').name},s{number},,"
            f"{options.get('fs_hz', '')},{options.get('units', '')}"
        )
    for record, (name, damage, _) in DAMAGES.items():
        damage(path := written(name, folder, record))
        rows.append(f"{path.name.upper()},{record},{'atr' * (record == 'broken_labels')},,")
    rows[-len(DAMAGES) - 1] = rows[-len(DAMAGES) - 1].replace(f",{FS_HZ},", f",{FS_HZ},V")
    write_config(folder, config="studies: {p: {kind: pwave_indices}}", records="\n".join(rows))
    return folder


def test_it_finishes_and_gives_a_reason_for_each(folder, browser):
    said = cohort("run", folder, "-c", 1).stderr
    reasons = result(folder, "exclusions", "p").set_index("record")["reason"]
    assert sorted(reasons.index) == sorted(DAMAGES)
    assert {
        record: reasons[record]
        for record, (*_, why) in DAMAGES.items()
        if why not in reasons[record]
    } == {}
    features = result(folder, "features", "p").query("main_row")
    assert len(features) == len(SOUND)
    assert np.ptp(features["p_duration_ms"]) < 12

    assert "is identical to that of s0" in said and "amplitude of" in said
    page = open_offline(browser, folder / "results/report.html").inner_text("body")
    assert "the same signal as another" in page and "an implausible amplitude or rate: 1" in page


def test_check_lists_what_it_can_see_without_annotating(folder):
    said = cohort("check", folder, status=2).stderr
    assert said.count("A run would exclude this record.") == len(DAMAGES) - 4
    assert "is identical to that of s0" in said

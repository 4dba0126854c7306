"""Study kinds, features and rules of a user's own."""

import json
import runpy
import shutil
import zipfile
from contextlib import chdir
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from support import CHECKOUT, cohort, open_offline, result, run_jobs, write_config

from cohort import InputError, WindowData
from cohort.io.results.atomic import write_text
from cohort.pipeline.folder.reading import read_folder
from cohort.review.study import ReviewedStudy

KIND = '''"""The <b>size</b> of an ECG."""
from pathlib import Path

import numpy as np
from scale import FACTOR

import cohort

from . import names

(Path(__file__).parent / "ran").touch()
FEATURES = {"span_mv": cohort.Feature(names.SPAN, "mV")}


class Settings(cohort.Settings):
    lead: str = "II"
    gain: float = 1


def measure(window, settings):
    if window.record == "ecg7":
        raise cohort.Unmeasurable("Unwanted", "it is the last")
    lead_mv = window.signal_mv[:, window.leads.index(settings.lead)]
    return {"span_mv": FACTOR * settings.gain * np.ptp(lead_mv)}
'''
EXTRA = """
import cohort
from scale import FACTOR

FEATURES = {"number": cohort.Feature("Number")}


def measure(window, settings):
    if window.record == "ecg0":
        raise cohort.Unmeasurable("Unwanted", "it is the first")
    return {"number": FACTOR * int(window.record[3:])}
"""
RULES = """
rule test:
    input: expand("mine/{study}.txt", study=["all", "size"])

rule count:
    input: "results/{study}/features.parquet"
    output: "mine/{study}.txt"
    shell: "python -c 'import cohort, sys; print(len(cohort.read_table(sys.argv[1])))' {input} > {output}"
"""
CONFIG = """\
batch: {records: 4}
rules: rules.smk
studies:
  all:
    kind: pwave_indices
    adjust_for: []
    bootstrap_samples: 100
    alpha: 0.2
    extra_features: more/extra.py
  size:
    kind: code/size.py
    gain: 2
    prediction: {p: {column: group, negative: control, positive: case, permutations: 19}}
"""
FILES = {
    "code/size.py": KIND,
    "code/scale.py": "FACTOR = 1",
    "code/names.py": "SPAN = 'Span'",
    "more/extra.py": EXTRA,
    "more/scale.py": "FACTOR = 10",
    "rules.smk": RULES,
    "config/config.yaml": CONFIG,
}
REMEASURED = {
    "measure": 2,
    "quality": 2,
    "aggregate": 1,
    "test": 1,
    "model": 1,
    "figures": 1,
    "chapter": 1,
}


def with_own_code(finished_study, folder):
    shutil.copytree(finished_study, folder)
    for name, text in FILES.items():
        write_text(folder / name, text)
    return folder


@pytest.fixture(scope="module")
def finished(finished_study, tmp_path_factory):
    folder = with_own_code(finished_study, tmp_path_factory.mktemp("own") / "study")
    cohort("run", folder, "-c", 1)
    return folder


@pytest.fixture
def own(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_kind_gets_windows_tests_figures_report_and_lineage(finished, browser):
    import cohort as library

    features = result(finished, "features", "size").set_index("record")
    lead_mv = library.open_recording(finished / "data/ecg3", channels=["II"]).read()
    assert features.loc["ecg3", "span_mv"] == 2 * np.ptp(lead_mv)
    assert list(result(finished, "exclusions", "size")["reason"]) == ["Unwanted: it is the last"]
    assert set(result(finished, "tests", "size")["contrast"]) == {"case vs control"}
    page = open_offline(browser, finished / "results/size/report.html")
    assert page.inner_text("h1") == "The <b>size</b> of an ECG"
    assert "Span (mV)" in page.inner_text("body")
    assert page.locator("figcaption b").all_inner_texts() == ["Who was studied.", "Each feature."]
    assert (
        open_offline(browser, finished / "results/size/quality/ecg3.html").locator(".trace").count()
    )
    traced = json.loads(
        cohort("trace", finished / "results/size/figures/own_features.png", "--json").stdout
    )
    assert {s["rule"]: s["settings"] for s in traced["stages"]}["measure"] == {
        "lead": "II",
        "gain": 2,
    }
    assert "code/" not in json.dumps(traced["stamp"])


def test_an_extra_feature_is_tested_and_changes_nothing_else(finished, finished_study):
    features, before = (result(f, "features", "all") for f in (finished, finished_study))
    pd.testing.assert_frame_equal(features[before.columns], before)
    main = features[features["main_row"]]
    assert main["number"].fillna(-1).tolist() == [-1, 10, 20, 30, 40, 50, 60, 70]
    assert main["extra_null_reasons"].dropna().tolist() == ["number: Unwanted: it is the first"]

    tests, before = (result(f, "tests", "all") for f in (finished, finished_study))
    pd.testing.assert_frame_equal(tests[: len(before)], before)
    assert (
        tests[len(before) :][["feature", "n_first", "n_second"]].to_numpy().tolist()
        == [["number", 4, 3]] * 2
    )
    assert "Number" in (finished / "results/all/tables/own_features.csv").read_text()


def test_an_edit_reruns_what_uses_it(own):
    assert "Nothing to do" in cohort("run", own).stdout
    before = result(own, "features", "size")["span_mv"]
    edit(own / "code/scale.py", "1", "3")
    assert "code changed: scale.py" in cohort("run", own, "-n").stdout
    assert run_jobs(own) == REMEASURED | {"predict": 1, "write_report": 1}
    assert result(own, "features", "size")["span_mv"].to_numpy() == pytest.approx(3 * before)
    assert "The code or a package changed" in (own / "results/report.html").read_text()

    for file in ("code/names.py", "more/extra.py"):
        with (own / file).open("a") as opened:
            opened.write("\n# edited")
    assert "code changed: extra.py, names.py" in cohort("run", own, "-n").stdout


def test_only_run_check_and_recompute_execute_it(own, tmp_path):
    (ran := own / "code/ran").unlink()
    assert "none is stale" in cohort("verify", own).stdout
    cohort("trace", own / "results/size/tests.parquet")
    cohort("export", own, "--out", tmp_path / "study.zip")
    with zipfile.ZipFile(tmp_path / "study.zip") as packed:
        assert set(FILES) <= set(packed.namelist())
    with chdir(own):
        assert ReviewedStudy().facts("ecg1")["n_beats"]
    edit(own / "config/config.yaml", "gain: 2", "gain: 5")
    edit(own / "code/size.py", "np.ptp", "np.std")
    said = cohort("verify", own, status=1).stdout
    assert "studies.size.gain changed from 2.0" in said and "code changed: size.py" in said
    assert not ran.exists()
    assert (
        "differs in span_mv"
        in cohort("verify", own, "--recompute", "size/features.parquet", status=1).stdout
    )
    ran.unlink()
    cohort("check", own)
    assert ran.exists()


def test_own_rules_follow_our_tables_and_their_own_code(own):
    assert (own / "mine/size.txt").read_text() == "7\n"
    edit(own / "rules.smk", "print(len(", "print(2 * len(")
    assert "Ran 2 jobs" in cohort("run", own).stdout
    assert (own / "mine/size.txt").read_text() == "14\n"
    edit(own / "code/size.py", "ecg7", "none")
    cohort("run", own, "-c", 1)
    assert (own / "mine/size.txt").read_text() == "16\n"
    edit(own / "rules.smk", "print(2", "print(1 / 0")
    said = cohort("run", own, status=1).stderr
    assert "ZeroDivisionError" in said and "Error in rule count" in said


def test_own_rules_may_have_temporary_files_but_need_an_output(own):
    (own / "rules.smk").write_text(
        'rule a:\n output: temp("t")\n shell: "echo 1 > t"\n'
        'rule b:\n input: "t"\n output: "u"\n shell: "cp t u"\n'
    )
    assert "Ran 2 jobs" in cohort("run", own).stdout
    assert "Nothing to do" in cohort("run", own).stdout
    (own / "rules.smk").write_text('rule say:\n shell: "echo 1"\n')
    assert "Rule say has no output" in cohort("run", own, status=1).stderr
    edit(own / "config/config.yaml", "rules: rules.smk", "rules:")
    assert not read_folder(own, {}).faults


TANGLED = """
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pydantic

import cohort

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent / "common"))
import offset
from lib import calc

DATA_FILES: list = [HERE / ("weight" + ".txt")]
FEATURES = {name: cohort.Feature(name) for name in ("total", "nothing")}


class Settings(cohort.Settings):
    lowest: float = None
    highest: float = np.inf
    leads: set[str] = {"I", "II", "V1", "V2"}
    gain: float = pydantic.Field(1, alias="times")

    @pydantic.field_validator("gain")
    @classmethod
    def doubled(cls, value):
        return 2 * value


def measure(window, settings):
    total = settings.gain * calc.VALUE + offset.VALUE + int(DATA_FILES[0].read_text())
    return {"total": np.array(min(total, settings.highest)), "nothing": pd.NA}
"""


def test_tangled_code_gets_its_own_modules_settings_and_reruns(finished_study, tmp_path):
    folder = shutil.copytree(finished_study, tmp_path / "study")
    files = {
        "common/offset.py": "VALUE = 100",
        "config/config.yaml": "studies: {a: {kind: a/kind.py, times: 5}, b: {kind: b/kind.py}}",
    }
    for name, value in (("a", 1), ("b", 2)):
        files |= {
            f"{name}/kind.py": TANGLED,
            f"{name}/weight.txt": "1000",
            f"{name}/lib/calc.py": "from sibling import VALUE",
            f"{name}/sibling.py": f"VALUE = {value}",
        }
    for name, text in files.items():
        write_text(folder / name, text)
    cohort("run", folder, "-c", 1)
    assert [set(result(folder, "features", name)["total"]) for name in "ab"] == [{1110}, {1102}]
    assert result(folder, "features", "a")["nothing"].isna().all()
    assert "Nothing to do" in cohort("run", folder, "-n").stdout
    assert "none is stale" in cohort("verify", folder).stdout

    edit(folder / "config/config.yaml", "times: 5", "times: 5.0")
    for name in ("common/offset.py", "b/weight.txt", "b/sibling.py"):
        edit(folder / name, files[name], files[name] + "0")
    said = cohort("run", folder, "-n").stdout
    assert all(name in said for name in ("offset.py", "weight.txt", "sibling.py", "a.times"))
    (folder / "b/weight.txt").unlink()
    assert "matches no file" in cohort("check", folder, status=2).stderr


def test_electrograms_have_no_beats_whatever_another_study_found():
    stretch = SimpleNamespace(
        window=SimpleNamespace(record="r", window="", start_s=0, end_s=1),
        recording=SimpleNamespace(fs_hz=1000, leads=["CS 12"]),
    )
    for table in ("beats", "waves", "episodes"):
        with pytest.raises(InputError, match="has no beats"):
            getattr(WindowData(stretch, is_surface=False), table)


def test_the_labels_of_a_windows_sheet_are_compared_too(own):
    rows = [
        f"ecg{n},{label},{s},{s + 5}" for n in range(8) for label, s in (("rest", 0), ("after", 5))
    ]
    write_config(own, windows="\n".join(["record,window,start_s,end_s", *rows]))
    run_jobs(own, "--study", "size", "--set", "studies.size.windows=config/windows.csv")
    tests = result(own, "tests", "size").query("level == 'subject'")
    assert dict(zip(tests["contrast"], tests["test"], strict=True)) == {
        "rest: case vs control": "none",
        "after: case vs control": "none",
        "after vs rest": "Wilcoxon signed-rank",
    }


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "config/config.yaml",
            "gain: 2",
            "gian: 2",
            "line 12: studies.size.gian: unknown key. Did you mean 'gain'",
        ),
        (
            "config/config.yaml",
            "gain: 2",
            "gain: much",
            "studies.size.gain: should be a valid number",
        ),
        ("config/config.yaml", "code/size.py", "size.py", "size.py: no such file"),
        ("config/config.yaml", "code/size.py", "json", "there is no 'json'"),
        ("config/config.yaml", "rules.smk", "lost.smk", "there is no file 'lost.smk'"),
        ("code/size.py", "def measure(", "def measure((", "size.py, line 20: SyntaxError"),
        ("code/scale.py", "1", "1 / 0", "scale.py, line 1: ZeroDivisionError"),
        ("code/size.py", "def measure", "def other", "has no function measure"),
        ("code/size.py", "FEATURES", "OTHER", "needs FEATURES"),
        ("code/size.py", "(cohort.Settings)", "", "inherits cohort.Settings"),
        (
            "code/size.py",
            "gain: float",
            "alpha: float",
            "the setting 'alpha' is the study's already",
        ),
        ("more/extra.py", '"number"', '"phase"', "the feature 'phase' is the study's already"),
    ],
)
def test_a_mistake_is_named(finished_study, tmp_path, file, old, new, message):
    folder = with_own_code(finished_study, tmp_path / "study")
    edit(folder / file, old, new)
    (fault,) = read_folder(folder, {}, run_code=True).faults
    assert message in fault


@pytest.mark.parametrize("key", ["events", "outcome", "adjust_for", "sweep"])
def test_own_code_keeps_a_setting_whose_name_every_study_has_too(finished_study, tmp_path, key):
    folder = with_own_code(finished_study, tmp_path / "study")
    edit(folder / "code/size.py", "gain: float", f"{key}: float")
    edit(folder / "config/config.yaml", "gain: 2", f"{key}: 2")
    read = read_folder(folder, {}, run_code=True)
    assert read.faults == []
    assert read.studies["size"].settings_for("measure")[key] == 2
    assert read.studies["size"].settings_for("chapter")[key] != 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('return {"span_mv"', 'return {"span"', "must return a dict with the keys ['span_mv']"),
        ("np.ptp(lead_mv)", "cohort.detect_beats(lead_mv)", "needs its sampling rate"),
    ],
)
def test_a_mistake_in_measure_fails_the_run(own, old, new, message):
    edit(own / "code/size.py", old, new)
    assert message in cohort("run", own, "-c", 1, "--study", "size", status=1).stderr


def test_the_example_finds_the_power_of_known_waves():
    example = runpy.run_path(str(CHECKOUT / "examples/own_study/code/hrv_spectrum.py"))
    beats_s = [0.0]
    while (now_s := beats_s[-1]) < 300:
        lf, hf = np.sin(2 * np.pi * np.array([0.1, 0.25]) * now_s)
        beats_s.append(now_s + 0.8 + 0.04 * lf + 0.02 * hf)
    window = SimpleNamespace(beats=pd.DataFrame({"time_s": beats_s, "label": "N"}), episodes=[])
    found = example["measure"](window, example["Settings"]())
    assert list(found.values()) == pytest.approx([40**2 / 2, 20**2 / 2, 4], rel=0.1)

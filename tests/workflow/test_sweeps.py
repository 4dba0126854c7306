"""A sweep of settings: what is refused, which jobs it needs, and what it leaves."""

import json
import re
import zipfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import pytest
import yaml
from support import CHECKOUT, differing, result, result_files, run_jobs, write_config

from cohort.audit.crate import write_crate
from cohort.audit.trace import trace
from cohort.audit.verify import verify
from cohort.config.yaml_file import parse_assignments
from cohort.pipeline.folder.last_run import record_last_run
from cohort.pipeline.folder.reading import read_folder
from cohort.pipeline.planning.causes import causes_of
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.running.tidying import remove_obsolete_results
from cohort.studies.kinds import kind_names, settings_model

SUMMARY = {"sweep": 1, "chapter": 1, "write_report": 1}
OWN_KIND = """
import cohort
FEATURES = {"size": cohort.Feature("Size")}
class Settings(cohort.Settings):
    gain: float = 1
def measure(window, settings):
    return {"size": settings.gain}
"""


def read(folder, settings, **options):
    config = f"studies:\n  s:\n    {settings}\n"
    write_config(folder, config=config, records="path,subject,group\na.hea,a,AF\nb.hea,b,control\n")
    (folder / "own.py").write_text(OWN_KIND)
    return read_folder(folder, {}, **{"run_code": True, **options})


@pytest.mark.parametrize(
    ("sweep", "fault"),
    [
        ("{lowpas_hz: [40, 50]}", "sweep.lowpas_hz: unknown key. Did you mean 'lowpass_hz'?"),
        ("{lowpass_hz: [40, 5], seed: [0, 1]}", "line 3: studies.s.sweep.lowpass_hz: should be gr"),
        ("{window_length_s: [300, 400], seed: [0, 1]}", "with seed = 0 and window_length_s = 400,"),
        ("{primary_feature: [height]}", "primary_feature: there is no 'height'"),
        ("{lead_times_min: [60]}", "write a list of lists"),
        ("{seed: []}", "seed has no values"),
        ("{kind: [holter]}", "a study of its own"),
        ("{prediction: [{}]}", "no bearing on the tests"),
        ("yes", "should be 'standard', or keys"),
        (f"{{seed: {[*range(67)]}, min_beats: [5, 6, 7]}}", "67 × 3 values give 201 combinations"),
    ],
)
def test_a_grid_that_cannot_run_is_refused_once_and_with_its_cause(tmp_path, sweep, fault):
    (found,) = read(tmp_path, f"{{kind: pre_af, sweep: {sweep}}}").faults
    assert fault in found


def test_values_are_checked_and_each_combination_counts_once(tmp_path):
    grid = "{notch_hz: [null, 50, '50.0'], lead_times_min: [[60, 30, 5], [20, 5]]}"
    task = "{p: {negative: 60min, positive: 5min}}"
    folder = read(tmp_path, f"{{kind: pre_af, sweep: {grid}, prediction: {task}}}")
    study = folder.studies["s"]
    assert not folder.faults and list(folder.studies) == ["s"]
    values = [tuple(other.values_of(study.swept_keys).values()) for other in study.combinations]
    assert values == [([60, 30, 5], 50), ([20, 5], None), ([20, 5], 50)]
    assert study.combinations[1].settings.primary_windows == ("20min", "5min")


@pytest.mark.parametrize("kind", kind_names())
def test_the_standard_grid_is_valid_and_documented(tmp_path, kind):
    folder = read(tmp_path, f"{{kind: {kind}, sweep: standard}}")
    assert not folder.faults and 2 <= len(folder.studies["s"].combinations) < 16
    page = (CHECKOUT / "docs/sweeps.md").read_text()
    shown = yaml.safe_load(re.search(rf"\| `{kind}` \| `(.*)`", page)[1])
    assert shown == {key: list(own) for key, own in settings_model(kind).standard_sweep.items()}


def test_savings_go_only_to_combinations_that_measure_anew(tmp_path, monkeypatch):
    monkeypatch.setattr(settings_model("pre_af"), "sweep_savings", {"af_free_min": 70})
    grid = "{lowpass_hz: [50, 40], primary_method: [pca, pica]}"
    study = read(tmp_path, f"{{kind: pre_af, sweep: {grid}}}").studies["s"]
    assert [own.settings.af_free_min for own in (study, *study.combinations)] == [60, 60, 70, 70]


def test_a_setting_of_ones_own_code_is_swept_and_known_without_running_that(tmp_path):
    assert "no standard grid" in read(tmp_path, "{kind: own.py, sweep: standard}").faults[0]
    assert "mean 'gain'" in read(tmp_path, "{kind: own.py, sweep: {gaim: [2]}}").faults[0]
    folder = read(tmp_path, "{kind: own.py, sweep: {gain: [1, 2]}}")
    (other,) = folder.studies["s"].combinations
    assert other.settings_for("measure") == {"gain": 2}
    with chdir(tmp_path):
        record_last_run({}, folder.own_code)
    assert read_folder(tmp_path, {}).studies["s"].combinations == [other]


def planned(study, sweep):
    """Return the plan, how many jobs of each rule it would run, and why."""
    with chdir(study):
        plan = Plan(read_folder(Path(), parse_assignments([f"studies.all.sweep={sweep}"])))
        stale = (freshness := Freshness(plan)).stale_jobs()
        return plan, Counter(job.rule for job in stale), causes_of(stale, freshness)


def test_a_setting_of_the_test_needs_no_measuring(study):
    assert planned(study, "{seed: [0, 1, 2]}")[1] == {"sweep_test": 2, **SUMMARY}
    shared = {"measure": 2, "sweep_aggregate": 1, "sweep_test": 5, **SUMMARY}
    assert planned(study, "{seed: [0, 1, 2], lowpass_hz: [30, 40]}")[1] == shared


def test_a_sweep_from_its_first_run_to_its_removal(study, finished_study, tmp_path):
    # The records are shorter than either length, so their windows are measured only once.
    grid = "{max_length_s: [120, 100], delineators: [default, wavelet]}"
    new = {"select_windows": 1, "measure": 2, "sweep_aggregate": 3, "sweep_test": 3}
    assert run_jobs(study, "--set", f"studies.all.sweep={grid}") == new | SUMMARY
    assert not planned(study, grid)[1]
    changed = differing(result_files(study), result_files(finished_study))
    pages = ["results/all/lineage.html", "results/all/report.html"]
    assert [name for name in changed if "sweep" not in name] == pages

    sweep, tests = result(study, "sweep", "all"), result(study, "tests", "all")
    own = sweep.loc[sweep["own_settings"], tests.columns]
    assert own.equals(tests[tests["level"] == "subject"].reset_index(drop=True))
    rows = sweep.query("feature == 'p_duration_ms' and compares == 'median'")
    estimates = rows.set_index(["delineators", "max_length_s"])["estimate"]
    assert estimates["default", 100] == estimates["default", 120] != estimates["wavelet", 120]
    assert estimates.between(20, 40).all()  # the cases' P waves were made 31 ms longer
    for page in ("report.html", "all/lineage.html"):
        text = (study / "results" / page).read_text()
        assert "sweep/specification_curve.png" in text and "all@" not in text

    assert verify(study)[1:] == ([], [])
    found = trace(study / "results/all/sweep.parquet")
    assert not found["warnings"] and len(found["sheet_rows"]) == 8
    measured = [
        own["settings"]["delineators"] for own in found["stages"] if own["rule"] == "measure"
    ]
    assert sorted(measured) == [["default"], ["wavelet"]]
    assert {own["study"] for own in found["stages"]} == {"", "all"}
    assert found["stamp"]["earlier_stages"]["measure"]["settings"]["delineators"] == ["default"]
    write_crate(study, tmp_path / "crate.zip", with_signals=False, licence=None)
    with zipfile.ZipFile(tmp_path / "crate.zip") as crate:
        assert "results/all/sweep.parquet" in crate.namelist()
        names = [
            own.get("name") for own in json.loads(crate.read("ro-crate-metadata.json"))["@graph"]
        ]
        assert "studies.all.sweep" in names

    _, jobs, causes = planned(study, grid.replace("wavelet", "phasor, wavelet"))
    assert jobs == {"measure": 2, "sweep_aggregate": 2, "sweep_test": 2, **SUMMARY}
    assert "sweep.delineators changed" in str(causes) and "@" not in str(causes)
    plan, jobs, _ = planned(study, grid.replace(", 100", ""))
    assert jobs == SUMMARY
    with chdir(study):
        remove_obsolete_results(plan)
        assert len(list(Path().glob("results/_work/*/tested/*"))) == 1
        remove_obsolete_results(planned(study, "null")[0])
    assert not [*study.rglob("*@*"), *study.glob("results/all/sweep*")]

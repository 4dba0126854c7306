"""The demo, from a wheel installed outside the checkout."""

import doctest
import os
import shutil
import subprocess
import sys
import sysconfig

import pandas as pd
import pytest
import yaml
from doc_examples import blocks
from support import CHECKOUT, open_offline, result, share_machine_code

import cohort
from cohort.simulate.demo import (
    PLANTED_P_EXCESS_MS,
    PLANTED_P_LENGTHENING_MS,
    PLANTED_VF_HZ,
    PLANTED_VT_HZ,
)
from cohort.simulate.incidence import PLANTED_HAZARD_RATIO, SUBJECTS, demo_sheets, simulate_person

DELINEATORS = ["default", "wavelet", "phasor"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def install(requirement, environment):
    """Install into a new environment that borrows only the dependencies from this one."""
    call(sys.executable, "-m", "venv", "--without-pip", environment)
    python = environment / "bin/python"
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", requirement)
    (packages,) = environment.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    share_machine_code(packages / "cohort")
    assert str(environment) in call(python, "-c", "import cohort; print(cohort.__file__)")
    return environment / "bin/cohort"


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    source = tmp_path_factory.mktemp("source")
    for name in ("src", "workflow", "config", "profiles", "examples"):
        shutil.copytree(
            CHECKOUT / name, source / name, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "Snakefile", "README.md", "LICENSE"):
        shutil.copy(CHECKOUT / name, source)
    return source


@pytest.fixture(scope="module")
def command(source, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", scratch, source)
    return install(next(scratch.glob("*.whl")), scratch / "environment")


@pytest.fixture(scope="module")
def demo(command, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("demo")
    call(command, "init", "demo", "--demo", cwd=scratch)
    closing = call(command, "run", "demo", "--cores", 2, cwd=scratch)
    assert "Report: demo/results/report.html" in closing
    return scratch / "demo"


def test_the_planted_lengthening_is_found_and_none_in_controls(demo):
    tests = result(demo, "tests").query("level == 'subject'")
    (primary,) = tests.query("primary").itertuples()
    assert primary.significant
    assert primary.estimate == pytest.approx(PLANTED_P_LENGTHENING_MS, rel=0.3)
    in_controls = tests[
        tests["contrast"].str.startswith("control:") & tests["feature"].str.startswith("p_duration")
    ]
    assert len(in_controls) == 24
    assert not in_controls["significant"].any()
    assert result(demo, "exclusions").empty


def test_the_planted_lengthening_shows_step_by_step(demo):
    steps = result(demo, "details/trajectories").query("method == 'pca'")
    assert (steps.groupby("episode")["minutes_before_onset"].nunique() == 12).all()
    assert set(result(demo, "features")["window"]) == {"60min", "30min", "5min"}
    tests = result(demo, "tests").query("level == 'subject' and feature == 'p_stretch_ms'")
    slope = tests.set_index("contrast").loc["slope: AF vs control"]
    assert slope["significant"]
    assert slope["estimate"] == pytest.approx(PLANTED_P_LENGTHENING_MS * 60 / 50, rel=0.3)


def test_everything_says_that_it_is_simulated(demo, browser):
    assert "Simulated data" in open_offline(browser, demo / "results/report.html").inner_text(
        "body"
    )
    files = [
        f for ending in ("svg", "csv", "html") for f in (demo / "results").rglob(f"*.{ending}")
    ]
    assert len(files) > 50
    assert [file.name for file in files if "simulated" not in file.read_text().lower()] == []


@pytest.mark.parametrize(
    ("study", "function", "record", "options"),
    [
        ("pre_af", "p_wave_components", "sim_af02", {}),
        ("pwave_indices", "p_wave_indices", "sim_rest_free01_1", {"delineators": DELINEATORS}),
        ("egm_regularity", "egm_regularity", "sim_lasso_persistent1", {}),
        ("vt_vf", "vt_vf_features", "sim_vtvf03", {}),
    ],
)
def test_a_public_function_gives_the_rows_of_the_workflow(demo, study, function, record, options):
    stored = result(demo, "features", study).query("record == @record")
    stored = stored[stored["start_s"] == stored["start_s"].max()].reset_index(drop=True)
    recording = cohort.open_recording(demo / "recordings" / record)
    span = {name: stored.loc[0, name] for name in ("start_s", "end_s")}
    found = getattr(cohort, function)(
        recording.read(), recording.fs_hz, leads=recording.leads, **span, **options
    )
    assert len(found.columns) > 15
    pd.testing.assert_frame_equal(found, stored[found.columns], rtol=1e-9)


def test_compare_groups_gives_the_row_of_the_workflow(demo):
    stored = result(demo, "tests", "egm_regularity").query("primary").reset_index(drop=True)
    features = result(demo, "features", "egm_regularity").query("selector == 'mri'")
    found = cohort.compare_groups(features, "morph_regularity_index").query("level == 'subject'")
    assert list(found.columns) == list(stored.columns.drop("selector"))
    same = ["contrast", "test", "n_subjects", "estimate", "ci_low", "ci_high", "p", "significant"]
    pd.testing.assert_frame_equal(found[same], stored[same])


@pytest.mark.parametrize("name", cohort.__all__)
def test_a_public_names_example_runs(demo, name, monkeypatch):
    monkeypatch.chdir(demo)
    docstring = getattr(cohort, name).__doc__
    example = doctest.DocTestParser().get_doctest(docstring, {"cohort": cohort}, name, None, None)
    assert example.examples or issubclass(getattr(cohort, name), Exception)
    assert doctest.DocTestRunner().run(example).failed == 0


def test_an_install_from_git_finds_the_same_results_up_to_date(source, demo, tmp_path):
    identity = {
        f"GIT_{who}_{what}": "test" for who in ("AUTHOR", "COMMITTER") for what in ("NAME", "EMAIL")
    }
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *arguments, cwd=source, env=os.environ | identity)
    command = install(f"git+{source.as_uri()}", tmp_path / "environment")
    assert "Nothing to do" in call(command, "run", demo, cwd=tmp_path)
    (demo / "results/report.html").unlink()
    assert "Ran 1 job." in call(command, "run", demo, cwd=tmp_path)


def test_bare_snakemake_simulates_and_runs_the_demo(source, tmp_path):
    checkout = shutil.copytree(source, tmp_path / "checkout")
    # One record for each of two studies will do, since the whole demo has been run above.
    config_file, sheet = checkout / "config/config.yaml", checkout / "config/records.csv"
    config = yaml.safe_load(config_file.read_text())
    config["studies"] = {name: config["studies"][name] for name in ("pwave_indices", "vt_vf")}
    config_file.write_text(yaml.safe_dump(config))
    datasets = [study["select"]["dataset"] for study in config["studies"].values()]
    rows = pd.read_csv(sheet, dtype=str).drop_duplicates("dataset", keep="last")
    rows[rows["dataset"].isin(datasets)].to_csv(sheet, index=False)
    call(sys.executable, "-m", "snakemake", "-c2", cwd=checkout)
    assert result(checkout, "records", "pwave_indices")["record"].nunique() == 1
    assert len(result(checkout, "features", "vt_vf")) == 3
    assert "Nothing to be done" in call(sys.executable, "-m", "snakemake", "-c2", cwd=checkout)


def test_the_planted_ventricular_rates_are_found(demo):
    rates_hz = result(demo, "features", "vt_vf").groupby("window")["dominant_frequency_hz"].median()
    assert [rates_hz["VT"], rates_hz["VF"]] == pytest.approx(
        [PLANTED_VT_HZ, PLANTED_VF_HZ], rel=0.15
    )
    tests = result(demo, "tests", "vt_vf").query(
        "level == 'subject' and feature == 'dominant_frequency_hz'"
    )
    assert tests.set_index("contrast").loc["VF vs VT", "significant"]


def test_the_planted_holter_events_are_found(demo):
    features = result(demo, "features", "holter").set_index("record")
    assert list(features["n_af_episodes"]) == [int("_paf" in name) for name in features.index]
    assert list(features["n_vt_episodes"]) == [2 * ("_nsvt" in name) for name in features.index]
    assert list(features["n_pauses"]) == [int("_nsvt" in name) for name in features.index]


def test_the_planted_difference_in_regularity_is_found(demo):
    (primary,) = result(demo, "tests", "egm_regularity").query("primary").itertuples()
    assert (primary.contrast, primary.significant) == ("paroxysmal vs persistent", True)
    assert primary.estimate > 0.1


def test_the_planted_p_wave_of_those_who_relapse_is_found(demo):
    tests = result(demo, "tests", "pwave_indices").query(
        "level == 'subject' and compares == 'median'"
    )
    tests = tests.set_index("feature")
    assert tests.loc[["p_duration_ms", "p_terminal_force_v1_mv_ms"], "significant"].all()
    assert tests.loc["p_duration_global_ms", "estimate"] == pytest.approx(
        PLANTED_P_EXCESS_MS, rel=0.3
    )
    assert not tests.loc["p_voltage_mv", "significant"]
    excluded = result(demo, "exclusions", "pwave_indices")
    assert list(excluded["record"]) == ["sim_rest_relapse02_4", "sim_rest_relapse05_4"]


def test_the_sheets_follow_from_the_planted_hazards():
    for file, text in demo_sheets(CHECKOUT / "config").items():
        assert file.read_text() == text, "run python -m cohort.simulate.incidence"


def hazard_ratios(demo, feature):
    """Return the crude one, and the one adjusted for age."""
    cox = result(demo, "models", "incident_af").query("model == 'cox' and feature == @feature")
    assert list(cox["n_subjects"]) == [len(SUBJECTS)] * 2
    return cox.sort_values("adjusted").itertuples()


def test_the_planted_hazard_ratio_is_recovered(demo):
    features = result(demo, "features", "incident_af").query("in_tested_leads")
    measured_ms = features.groupby("subject")["p_duration_ms"].median()
    planted_ms = measured_ms.index.to_series().map(lambda s: simulate_person(s).p_wave.duration_ms)
    assert measured_ms.corr(planted_ms) > 0.97
    _, adjusted = hazard_ratios(demo, "p_duration_ms")
    assert 1 < adjusted.ci_low < PLANTED_HAZARD_RATIO < adjusted.ci_high
    assert adjusted.p < 0.001


def test_the_planted_confounding_vanishes_on_adjustment(demo):
    crude, adjusted = hazard_ratios(demo, "p_voltage_mv")
    assert crude.ci_high < 1 and crude.p < 0.001
    assert crude.estimate < adjusted.ci_low < 1 < adjusted.ci_high
    assert adjusted.p > 0.05


def test_the_flow_of_people_ends_at_those_who_were_tested(demo):
    def in_box(study, box):
        flow = pd.read_csv(demo / f"results/{study}/figures/people_flow.csv")
        return flow.loc[flow["box"].str.startswith(box), "people"].iloc[0]

    for study in ("pre_af", "egm_regularity"):
        (primary,) = result(demo, "tests", study).query("primary").itertuples()
        assert in_box(study, "In the primary test") == primary.n_subjects
    assert in_box("pwave_indices", "In the time-to-event analysis") == 18


@pytest.fixture(scope="module")
def after_the_docs(command, demo, tmp_path_factory):
    """A checkout after `make demo`, in which a reader has run every example of the docs."""
    checkout = tmp_path_factory.mktemp("reader") / "checkout"
    shutil.copytree(demo, checkout, copy_function=os.link)
    for name in ("Snakefile", "workflow", "profiles"):
        (checkout / name).symlink_to(CHECKOUT / name)
    (checkout / ".venv/bin").mkdir(parents=True)
    (checkout / ".venv/bin/activate").touch()
    places = [str(command.parent), sysconfig.get_path("scripts"), os.environ["PATH"]]
    path = {"PATH": os.pathsep.join(places)}
    for _, text in blocks("sh"):
        call("bash", "-e", "-c", text, cwd=checkout, env=os.environ | path)
    for _, text in blocks("python"):
        call(sys.executable, "-c", text, cwd=checkout)
    return checkout


def test_the_docs_examples_run(after_the_docs):
    for made in (
        "study/results/report.html",
        "study.zip",
        "snakemake-report.zip",
        "marks",
        "scores",
    ):
        assert (after_the_docs / made).exists()


def test_the_example_runs_from_the_folder_and_from_a_package_of_its_own(
    command, after_the_docs, tmp_path, browser
):
    study, package = after_the_docs / "own", tmp_path / "package"
    assert len((study / "code/hrv_spectrum.py").read_text().splitlines()) < 50
    features = result(study, "features", "hrv")
    assert features["hf_power_ms2"].between(10, 5000).all() and len(features) >= 30
    assert result(study, "tests", "hrv")["p"].notna().all()
    assert set(result(study, "exclusions", "hrv")["group"]) == {"AF"}
    assert len((study / "own_results/by_subject.csv").read_text().splitlines()) == 11
    shown = open_offline(browser, study / "results/report.html").inner_text("body")
    assert "The spectrum of heart-rate variability" in shown and "QRS duration (ms)" in shown

    package.mkdir()
    (study / "code/hrv_spectrum.py").rename(package / "hrv_spectrum.py")
    ((_, project),) = blocks("toml")
    (package / "pyproject.toml").write_text(project)
    python = command.with_name("python")
    call(sys.executable, "-m", "pip", "--python", python, "install", "--no-deps", package)
    call(command, "run", study, "-c", 1, "--set", "studies.hrv.kind=hrv_spectrum")
    assert result(study, "features", "hrv").equals(features)
    assert "none is stale" in call(command, "verify", study)

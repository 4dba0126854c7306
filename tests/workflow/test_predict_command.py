"""A model of one study, applied to another. The people are simulated, and the kind is a user's own."""

import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import brier_score_loss, roc_auc_score
from support import result, run_jobs, write_config
from typer.testing import CliRunner

from cohort import InputError
from cohort.audit.recompute import compare
from cohort.audit.trace import trace
from cohort.cli.app import app
from cohort.cli.trace import trace_lines
from cohort.io.results.atomic import write_text
from cohort.pipeline.prediction.model_file import read_model, write_model
from cohort.simulate.files import write_simulated
from cohort.simulate.resting import simulate_resting_ecg

KIND = """import cohort

FEATURES = {"rate_bpm": cohort.Feature("Rate", "beats/min")}


class Settings(cohort.Settings):
    gain: float = 1


def windows(record, settings):
    return [("early", 0, 5), ("late", 5, 10)]


def measure(window, settings):
    return {"rate_bpm": settings.gain * 60 / window.beats["time_s"].diff().median()}
"""
CONFIG = """studies:
  both:
    kind: rate.py
    prediction:
      ill:
        {column: group, negative: well, positive: ill, where: {ward: east}, permutations: 19,
         features: [rate_bpm, age]}
      late: {negative: early, positive: late, where: {ward: east}, permutations: 19}
"""
MODEL = "results/both/prediction/ill.model.json"
WEST = ("--where", "ward=west")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Eight people of the east ward train the model. Of the west's ten, the last is the first."""
    folder = tmp_path_factory.mktemp("predictor")
    rows = ["path,subject,group,relapse,ward,site,age,empty"]
    for n in range(18):
        twin, is_ill = n % 17, n % 17 % 2
        ecg = simulate_resting_ecg(rate_bpm=60 + 12 * is_ill + twin * 7 % 17, fs_hz=250, seed=twin)
        write_simulated(ecg, folder / f"ecg{n}")
        ward, age = "east" if n < 8 else "west", {9: "", 10: 400}.get(n, 50 + n * 5 % 11)
        group = ("well", "ill")[is_ill]
        rows.append(f"ecg{n}.hea,person{n},{group},{is_ill},{ward},{'ab'[n > 14]},{age},")
    write_config(folder, config=CONFIG, records="\n".join(rows) + "\n")
    write_text(folder / "rate.py", KIND)
    run_jobs(folder)
    return folder


@pytest.fixture
def predict(folder, tmp_path):
    """Run the command, and return its summary."""

    def run(*options, model=folder / MODEL, study=folder, out=tmp_path / "out"):
        arguments = map(str, ("predict", model, study, "--out", out, *options))
        with warnings.catch_warnings(action="ignore"):
            CliRunner().invoke(app, list(arguments), catch_exceptions=False)
        return (out / "summary.txt").read_text(encoding="utf-8")

    return run


@pytest.fixture
def other_model(folder, tmp_path):
    """Write the model as it would be had it come from a different study."""

    def write(change):
        model = read_model(folder / MODEL)[0]
        content = model.model_dump()
        change(content)
        write_model(model.model_validate(content), tmp_path / "other.json")
        return tmp_path / "other.json"

    return write


def test_the_scores_are_those_made_by_hand_from_the_file(folder, predict, tmp_path):
    summary = predict(*WEST, "--column", "relapse", "--negative", 0, "--positive", 1)
    model = json.loads((folder / MODEL).read_text())
    rows = result(folder, "features", "both").query("ward == 'west'")
    log_odds = model["intercept"] + sum(
        f["coefficient"] * ((rows[f["name"]] - f["mean"]) / f["sd"]).fillna(0).clip(-4, 4)
        for f in model["features"]
    )
    risks = 1 / (1 + np.exp(-log_odds.groupby(rows["subject"]).mean()))
    people = pd.read_parquet(tmp_path / "out/people.parquet").set_index("subject")
    assert people["risk"].to_dict() == pytest.approx(risks.to_dict())
    assert list(people["predicted_positive"]) == list(risks >= model["threshold"])
    assert list(people.index[people["in_training"]]) == ["person17"]

    new = people.drop("person17")
    truth = new["outcome"] == "1"
    found = pd.read_parquet(tmp_path / "out/performance.parquet").query("level == 'subject'")
    assert list(found["site"].fillna("all")) == ["all", "a", "b"]
    assert found.iloc[0]["auc"] == pytest.approx(roc_auc_score(truth, new["risk"]))
    assert found.iloc[0]["brier"] == pytest.approx(brier_score_loss(truth, new["risk"]))
    for said in ("SIMULATED", "recordings of 1 subject", "windows: age in 2", "limit: age in 2"):
        assert said in summary
    stamp = trace(tmp_path / "out/figures/validation.svg")
    assert stamp["model"]["study"] == "both"
    assert trace(folder / MODEL)["sha256"] in "\n".join(trace_lines(stamp))


def test_the_file_names_nobody_and_is_traced_like_any_result(folder, tmp_path):
    text = (folder / MODEL).read_text()
    assert [name for name in ("person0", "ecg0", "east", str(folder)) if name in text] == []
    assert "person0" in trace(folder / MODEL)["subjects"]
    assert trace(shutil.copy(folder / MODEL, tmp_path / "copy.json"))["rule"] == "predict"
    again = shutil.copytree((folder / MODEL).parent, tmp_path / "again") / "ill.model.json"
    again.write_text(text + " ")
    assert compare(folder / MODEL, again)[0]


def test_windows_as_classes_give_a_row_each_and_trainees_validate_nothing(
    folder, predict, tmp_path
):
    model = folder / MODEL.replace("ill", "late")
    assert "It was not validated" in predict("--where", "ward=east", model=model)
    people = pd.read_parquet(tmp_path / "out/people.parquet")
    assert list(people["outcome"]) == ["early", "late"] * 8
    assert people["in_training"].all()


def test_another_prevalence_moves_the_risks_and_no_prediction(predict, tmp_path):
    tables = []
    for options in ((), ("--prevalence", 0.05)):
        assert "was not validated" in predict(*WEST, "--column", "empty", *options)
        tables.append(pd.read_parquet(tmp_path / "out/people.parquet"))
    assert list(tables[0]["log_odds"] - tables[1]["log_odds"]) == pytest.approx([np.log(19)] * 10)
    assert tables[0]["predicted_positive"].equals(tables[1]["predicted_positive"])


def other_gain(model):
    model["measured_with"]["measure"]["settings"]["gain"] = 2


@pytest.mark.parametrize(
    ("change", "refusal"),
    [
        (lambda m: m.update(kind="holter"), "for studies of the kind holter"),
        (lambda m: m["features"][0].update(name="qt_ms"), "no such column"),
        (lambda m: m["features"][0].update(name="empty"), "no window of both has a value"),
        (lambda m: m["features"][0].update(name="ward"), "has text there"),
        (lambda m: m["features"][0].update(name="rate_bpm", unit="Hz"), "in 'Hz'"),
        (lambda m: m.update(rows={"window": ["night"]}), "no measured window with window night"),
        (other_gain, "gain was 2 and is 1 here"),
    ],
)
def test_a_model_that_does_not_suit_is_refused(predict, other_model, change, refusal):
    with pytest.raises(InputError, match=refusal):
        predict(model=other_model(change))


def test_doubts_are_warned_of(predict, other_model):
    def change(model):
        other_gain(model)
        model["simulated"] = False
        model["measured_with"]["measure"]["code_sha256"] = "0"
        model["training"] |= {"leads": ["V1"], "rates_hz": [128]}
        model["features"][0]["mean"] = 1000
        model["fingerprints"]["recordings"] = []
        model["classes"]["negative"] = ["healthy"]

    model = other_model(change)
    summary = predict("--allow-other-settings", model=model)
    for said in (
        *("gain was 2", "holds simulated", "another version", "leads V1", "at 128 Hz"),
        *("far from the training mean", "names of 8 subjects", "group well, of neither", "'s ward"),
    ):
        assert said in summary
    assert "names of" not in predict("--allow-other-settings", "--other-people", model=model)


@pytest.mark.parametrize(
    ("damage", "refusal"),
    [
        (lambda text: text[:200], "cut short"),
        (lambda text: "[]", "no model of cohort's"),
        (lambda text: text.replace('"format_version": 1', '"format_version": 2'), "Upgrade"),
        (lambda text: text.replace('"sd"', '"s"'), "damaged at 'features.0.sd'"),
        (lambda text: text.replace('"clip_sd": 4.0', '"clip_sd": 3.0'), "checksum"),
    ],
)
def test_a_damaged_or_newer_file_is_refused(folder, predict, tmp_path, damage, refusal):
    write_text(tmp_path / "bad.json", damage((folder / MODEL).read_text()))
    with pytest.raises(InputError, match=refusal):
        predict(model=tmp_path / "bad.json")


def test_a_file_without_its_fingerprints_still_serves(folder, predict, tmp_path):
    model = json.loads((folder / MODEL).read_text()) | {"clip_sd": 4}
    del model["fingerprints"]
    write_text(tmp_path / "shared.json", json.dumps(model))
    assert "no fingerprints" in predict("--column", "empty", model=tmp_path / "shared.json")


def test_stale_results_are_refused_and_a_stale_model_is_warned_of(folder, predict, tmp_path):
    edited = shutil.copytree(folder, tmp_path / "edited")
    write_config(edited, config=CONFIG + "    gain: 3\n")
    with pytest.raises(InputError, match="stale"):
        predict(study=edited)
    assert "own study has changed" in predict("--column", "empty", model=edited / MODEL)


def test_mistaken_options_are_refused(folder, predict):
    for options, refusal in (
        (("--column", "relaps"), "Did you mean 'relapse'"),
        (("--positive", "Ill"), "Did you mean 'ill'"),
        (("--positive", "well"), "in both classes"),
        (("--prevalence", 5), "give 0.05"),
    ):
        with pytest.raises(InputError, match=refusal):
            predict(*options)
    with pytest.raises(InputError, match="among a study's results"):
        predict(out=folder / "results/mine")

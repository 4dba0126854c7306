"""The model stage, on made-up features with planted effects."""

from contextlib import chdir
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks import model_cohorts as cohorts
from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.stages.model import Model
from cohort.studies.kinds import settings_model
from cohort.studies.own.code import OwnCode


def models_of(folder, kind, cohort, feature, own_code=(), **settings):
    """`cohort` gives `feature` its values, and the kind's other features have none."""
    numbers = [name for name, dtype in settings_model(kind).columns.items() if dtype != "str"]
    rows = cohort.features.rename(columns={"x": feature}).assign(simulated=True)
    rows = rows.reindex(
        columns=list(dict.fromkeys([*rows, *numbers, *settings_model(kind).added_columns]))
    )
    events = None if cohort.events is None else cohort.events.to_dict("records")
    job = Model(study="s", kind=kind, settings={"adjust_for": ["age"], **settings}, events=events)
    with chdir(folder):
        write_table(rows, layout.table("s", "features"))
        write_table(rows, layout.table("s", "records"))
        replace(job, own_code=list(own_code)).run()
        models = read_table(layout.table("s", "models"))
    return models[(models["feature"] == feature) & models["adjusted"]].set_index("contrast")


def drawn(simulator, n, effect, **columns):
    cohort = simulator(np.random.default_rng(3), n, effect)
    return cohort._replace(features=cohort.features.assign(**columns))


def assert_recovered(row, planted, none=0):
    assert none < row["ci_low"] < planted < row["ci_high"]


def test_holter_has_hazard_ratios(tmp_path):
    found = models_of(tmp_path, "holter", drawn(cohorts.followed, 200, 0.8), "s_beats_per_h")
    row = found.loc["time to AF"]
    assert_recovered(row, np.exp(0.8 * row["sd"]), none=1)
    assert len(read_table(tmp_path / "results/s/survival/people.parquet")) == 200


def test_electrograms_are_compared_between_sites(tmp_path):
    cohort = drawn(cohorts.sites, 40, 1.5, selector="mri")
    found = models_of(tmp_path, "egm_regularity", cohort, "organization_index")
    assert list(found.index) == ["B vs A", "C vs A", "C vs B"]
    assert_recovered(found.loc["B vs A"], 1.5)


def test_pre_af_has_time_by_arm_and_odds_ratios(tmp_path):
    alike = {"method": "pca", "lead_set": "I, II", "native_fs_hz": 250.0}
    cohort = drawn(cohorts.episodes, 60, 2, arm=lambda t: t["group"], **alike)
    windows = {"window_order": list(cohorts.WINDOWS), "primary_windows": ["60min", "5min"]}
    found = models_of(tmp_path, "pre_af", cohort, "p_duration_mean_ms", **windows)
    assert_recovered(found.loc["60min to 5min: AF vs control"], 2)
    assert list(found.loc["5min: AF vs control", "model"]) == ["logistic", "linear"]


def test_trends_leave_out_ecgs_after_the_outcome(tmp_path):
    picked = {"method": "default", "lead": "II", "main_row": True, "in_tested_leads": True}
    cohort = drawn(cohorts.visits, 90, 1, follow_up_days=lambda t: t["days"], **picked)
    later = cohort.features.query("group == 'AF'").assign(follow_up_days=3000.0, x=-500.0)
    ecgs = pd.concat([cohort.features.assign(phase="before"), later.assign(phase="after")])
    cohort = cohort._replace(features=ecgs.reset_index(drop=True))
    found = models_of(tmp_path, "pwave_indices", cohort, "p_duration_ms")
    assert_recovered(found.loc["change a year: AF vs control"], 1)


def test_vt_vf_compares_the_sheets_groups_in_a_rhythm(tmp_path):
    found = models_of(tmp_path, "vt_vf", drawn(cohorts.groups, 90, 1.5, window="VT"), "kurtosis")
    assert_recovered(found.query("model == 'linear'").loc["VT: AF vs control"], 1.5)


@pytest.mark.parametrize("kind", ["vt_vf", "mine.py"])
def test_a_users_own_feature_is_modelled_between_windows(tmp_path, kind):
    labels = {"A": "NSR", "B": "VT", "C": "VF"}
    window = {"window": lambda t: t["site"].map(labels), "start_s": lambda t: t["site"].map(ord)}
    own = [OwnCode("mine.py", False, "", {"size": ("Size", "")}, False)]
    found = models_of(tmp_path, kind, drawn(cohorts.sites, 40, 1.5, **window), "size", own)
    assert_recovered(found.loc["VT vs NSR"], 1.5)

"""What a sweep tests, and what the report makes of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cohort.io.results.tables import read_table, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.stages import sweep, sweep_test, test
from cohort.report.plots import plot_style
from cohort.report.sweep_parts import SETTINGS_KEY, sweep_findings, sweep_section
from cohort.report.sweep_plots import specification_curves
from cohort.report.wording import Feature
from cohort.studies.egm_regularity.features import TESTED

FEATURES = {"p_ms": Feature("P duration", "ms"), "power": Feature("Power", "µV²")}


def table_of(*rows, primary=True):
    """Each row is the values of `a` and `b`, the feature, the estimate and p."""
    table = pd.DataFrame(rows, columns=["a", "b", "feature", "estimate", "p"])
    number = table.groupby(["a", "b"], sort=False).ngroup()
    table = table.assign(combination=number, own_settings=number == 0, contrast="x vs y")
    table = table.assign(level="subject", compares="median", primary=primary, note="Too few.")
    table = table.assign(p_adjusted=table["p"], significant=table["p"] < 0.05, n_subjects=20)
    table = table.eval("ci_low = estimate - 1\nci_high = estimate + 1\nhedges_g = estimate / 100")
    table.attrs[SETTINGS_KEY] = ["a", "b"]
    return table


def test_the_words_count_direction_and_name_the_setting_that_matters():
    table = table_of(
        ("x", 1, "p_ms", 4.0, 0.01),
        ("x", 2, "p_ms", 5.0, 0.02),
        ("y", 1, "p_ms", -4.0, 0.01),
        ("y", 2, "p_ms", -1.0, 0.4),
        ("z", 1, "p_ms", 99.0, np.nan),
    )
    (words,) = sweep_findings(table, FEATURES)
    for part in (
        "depends on the settings: it is significant, in the same direction, in 2 of 4",
        "In 1 it is significant in the opposite direction",
        "from −4.00 to +5.00 ms, and p is from 0.010 to 0.40",
        "In 1 combination the test could not be run",
        "most is a: by 7 ms on average when nothing else changes, against 2 ms for b",
    ):
        assert part in words
    assert sweep_section(table, FEATURES).tables[0].cells.iloc[-1, -1] == "Too few."


def test_estimates_in_other_units_are_neither_compared_nor_drawn_together():
    table = table_of(
        ("p_ms", 1, "p_ms", 1.0, 0.3),
        ("p_ms", 2, "p_ms", 2.0, 0.04),
        ("power", 1, "power", 900, 0.01),
    )
    (words,) = sweep_findings(table, FEATURES)
    assert "not significant with the study's own settings, but is significant in 1 of 2" in words
    assert "Another feature was tested in 1" in words and "900" not in words
    with plot_style():
        (plot,) = specification_curves(table, FEATURES)
    assert plot.figure.axes[0].get_ylabel() == "Hedges' g"
    assert plot.figure.axes[0].get_ylim()[1] < 10


def test_without_a_primary_test_all_are_counted():
    table = table_of(
        *(("x", 1, "p_ms", 1.0, 0.3), ("x", 1, "power", 9.0, 0.01)),
        *(("x", 2, "p_ms", 3.0, 0.01), ("x", 2, "power", 9.0, 0.01)),
        primary=False,
    )
    tally, strongest = sweep_findings(table, FEATURES)
    assert "Of 2 tests, 1 is significant with the study's own settings, and 1 of those" in tally
    assert "make 1 further test significant" in tally
    assert "Power, x vs y" in strongest and "Changing b leaves the estimate as it is" in strongest


def test_a_combination_gives_the_primary_test_alone_or_its_reason(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    records = pd.DataFrame({"subject": [*"abcdefghij"], "group": [*"xy"] * 5, "simulated": True})
    features = records.merge(pd.DataFrame({"selector": ["mri", "oi"]}), how="cross")
    features[list(TESTED)] = np.random.default_rng(0).normal(size=(20, len(TESTED)))
    features = features.assign(episode="", window="", analysed=True)
    exclusions = pd.DataFrame({"cause": ["Noise", "Flat", "Noise"]})
    for study, rows in (("s", features), ("s@few", features[:4])):
        tables = {"features": rows, "windows": rows, "records": records, "exclusions": exclusions}
        for name, table in tables.items():
            write_table(table, layout.table(study, name))
    common = {"study": "s", "kind": "egm_regularity", "settings": {"bootstrap_samples": 100}}
    test.Test(**common).run()
    job = sweep_test.SweepTest(**common, batch="b", with_own_features=False)
    job.run()
    replace(job, study="s@few").run()
    assert len(read_table(layout.tested("s", "b")).query("level == 'subject'")) == 1

    places = {None: ("s", ""), 1.5: ("s", "b"), 2: ("s@few", "b")}
    combinations = [sweep.Combination({"p": value}, *place) for value, place in places.items()]
    sweep.Sweep(**common, keys=["p"], combinations=combinations, with_own_features=False).run()
    table = read_table(layout.table("s", "sweep"))
    assert table["setting_p"].fillna(0).tolist() == [0, 1.5, 2]
    assert table.loc[0, "feature":].equals(table.loc[1, "feature":]) and table.loc[0, "p"] > 0
    assert "1 against 1" in table.loc[2, "note"] and "2 of 3 cases: Noise" in table.loc[2, "note"]

"""What the report says of how far the primary result can be trusted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from cohort.report.content import Section, Table
from cohort.report.findings import Lookup, effect, interval_cell, quartile_cell
from cohort.report.wording import MISSING, Feature, clock, counted, number, p_phrase
from cohort.stats.repeatability import (
    POWER,
    Repeatability,
    remains_without,
    repeatability,
    smallest_effect,
)
from cohort.stats.samples import observations, per_subject
from cohort.studies.pre_af.contrasts import change_within
from cohort.studies.pre_af.features import AF, EPISODE, FEATURES, METHODS, NOISE_FLOORS, RHYTHM
from cohort.studies.pre_af.settings import Settings
from cohort.studies.pre_af.trajectories import LEAD_TIME
from cohort.studies.results import Results

HEADING = "How far the measures can be trusted"
_OTHER_CAUSES = ("heart_rate_bpm", "noise_uv")
_NEIGHBOURS_MIN = 10


def precision_finding(results: Results, settings: Settings) -> Iterator[str]:
    name = settings.primary_feature
    feature, sentences = FEATURES[name], []
    pairs, between = _neighbours(results, settings)
    found = _repeatability(pairs, name)
    if np.isfinite(found.detectable_change):
        icc = "" if np.isnan(found.icc[0]) else f", and the ICC is {interval_cell(*found.icc)}"
        sentences.append(
            f"From {between} in {counted(found.n_subjects, 'subject')}, the smallest detectable "
            f"change of {feature.in_sentence} in one person is "
            f"{_amount(found.detectable_change, feature)}{icc}."
        )
    changes = _changes(results, settings, [name])[name].dropna()
    if np.isfinite(smallest := smallest_effect(changes.to_numpy(), settings.alpha)) and smallest:
        sentences.append(
            f"The smallest effect that {counted(len(changes), 'subject')} like these would show, "
            f"with {100 * POWER:.0f} % power, is about {_amount(smallest, feature)}."
        )
    if sentences:
        yield " ".join(sentences)


def other_causes(results: Results, settings: Settings) -> Iterator[str]:
    """A change of rate or of noise alters the P wave too, so name those that went with a finding."""
    name, contrast = settings.primary_feature, change_within(AF, settings.primary_pair).name
    tests = Lookup(results.tests, ("method",))
    primary = tests.tested(contrast, name, settings.primary_keys.get("method", ""))
    if name in RHYTHM or not (primary and primary.significant):
        return
    changes = _changes(results, settings, [name, *_OTHER_CAUSES])
    for cause in _OTHER_CAUSES:
        if (test := tests.tested(contrast, cause, "")) and test.p < settings.alpha:
            own, other = FEATURES[name], FEATURES[cause]
            verdict = (
                f"The change in {own.in_sentence} remains after allowing for that."
                if remains_without(
                    changes[name].to_numpy(), changes[cause].to_numpy(), settings.alpha
                )
                else f"That is the likely cause of the change in {own.in_sentence}, which cannot "
                "be told apart from it."
            )
            yield (
                f"{other.label} {'rose' if test.estimate > 0 else 'fell'} over the same time "
                f"({effect(test, other)}; {p_phrase(test.p)}). {verdict}"
            )


def doubts_caution(results: Results, settings: Settings) -> Iterator[str]:
    rows = _by_primary_method(results.features, settings)
    if count := rows["doubt"].count():
        yield (
            f"There is a doubt about {count} of the {counted(len(rows), 'analysed window')}. They "
            f"are in the tests, and are listed under “{HEADING}”."
        )


def section(results: Results, settings: Settings) -> Section:
    tables = [_repeatability_table(results, settings)]
    if len(with_waves := results.features.dropna(subset="lead_set")):
        tables.append(_reliability_table(with_waves, settings.window_order[0]))
    if len(doubted := _by_primary_method(results.features, settings).dropna(subset="doubt")):
        cells = doubted.assign(start_s=doubted["start_s"].map(clock))
        headings = {
            "record": "Record",
            "window": "Window",
            "start_s": "Starts at",
            "doubt": "Doubt",
        }
        cells = cells[list(headings)].rename(columns=headings)
        caption = "A window can be excluded, or its P limits moved, with cohort review."
        tables.append(Table("doubts", "Doubtful windows", cells, caption, folded=len(cells) > 12))
    return Section(HEADING, tables=[table for table in tables if len(table.cells)])


def _amount(value: float, feature: Feature) -> str:
    return (
        f"{np.format_float_positional(value, 2, fractional=False, trim='-')} {feature.unit}".strip()
    )


def _by_primary_method(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return rows[rows["method"] == settings.primary_method]


def _changes(results: Results, settings: Settings, names: list[str]) -> pd.DataFrame:
    sample = change_within(AF, settings.primary_pair).sample
    return per_subject(observations(_by_primary_method(results.features, settings), sample, names))


def _neighbours(results: Results, settings: Settings) -> tuple[pd.DataFrame, str]:
    """Return each window joined with the next of its episode, and words for those pairs.

    Steps lie too close for much to change between them. Without any, the study's windows serve.
    """
    steps = _by_primary_method(results.details["trajectories"], settings)
    gaps_min = -steps.groupby(EPISODE, dropna=False)[LEAD_TIME].diff()
    step_min, length_min = (
        gaps_min[gaps_min > 0].min(),
        (steps["end_s"] - steps["start_s"]).max() / 60,
    )
    # Windows that share beats would agree for that reason alone.
    gap_min = step_min * np.ceil(np.round(length_min / step_min, 3))
    if gap_min <= _NEIGHBOURS_MIN:
        rows = steps.assign(place=(-steps[LEAD_TIME] / gap_min).round(3))
        words = f"windows {gap_min:g} min apart"
    else:
        rows = _by_primary_method(results.features, settings)
        rows = rows.assign(place=rows["window"].map(settings.window_order.index).astype(float))
        words = "successive windows"
    following = rows.assign(place=(rows["place"] - 1).round(3))
    return rows.merge(following, on=[*EPISODE, "place"], suffixes=("", "_next")), words


def _repeatability(pairs: pd.DataFrame, name: str) -> Repeatability:
    both = {"first": pairs[name].astype(float), "second": pairs[f"{name}_next"].astype(float)}
    return repeatability(pairs[["subject"]].assign(**both))


def _repeatability_table(results: Results, settings: Settings) -> Table:
    pairs, between = _neighbours(results, settings)
    shown = ["p_duration_mean_ms", "p_duration_median_ms", "p_stretch_ms", "power_c1"]
    names = list(dict.fromkeys([settings.primary_feature, *shown]))
    changes, rows = _changes(results, settings, names), []
    for name in names:
        if (found := _repeatability(pairs, name)).n_pairs:
            smallest = smallest_effect(changes[name].dropna().to_numpy(), settings.alpha)
            # A stretch is a difference already, so its spread between people means nothing.
            icc = MISSING if name == "p_stretch_ms" else interval_cell(*found.icc)
            counts = [str(found.n_subjects), str(found.n_pairs)]
            amounts = [number(found.detectable_change), number(smallest)]
            rows.append([FEATURES[name].with_unit, *counts, icc, *amounts])
    headings = ["Feature", "Subjects", "Pairs", "ICC (95 % CI)", "Smallest detectable change"]
    caption = (
        f"From {between}, so any true change between them counts as error. In one person, 95 % of "
        "differences stay under the smallest detectable change. The smallest effect is the mean "
        f"change from {' to '.join(settings.primary_pair)} that the AF subjects would show with "
        f"{100 * POWER:.0f} % power, if their changes were normally distributed."
    )
    cells = pd.DataFrame(rows, columns=[*headings, "Smallest effect"])
    return Table("repeatability", "How well the measures repeat", cells, caption)


def _reliability_table(features: pd.DataFrame, earliest: str) -> Table:
    columns = {
        title: _reliability(features[features["method"] == method], earliest)
        for method, title in METHODS.items()
    }
    cells = pd.DataFrame(columns).rename_axis("").reset_index()
    caption = (
        "Over all analysed windows, as median [Q1, Q3] or a count. A roughness near its noise "
        "floor measures noise, not the P wave."
    )
    return Table("reliability", "How reliable the measures are", cells, caption)


def _reliability(rows: pd.DataFrame, earliest: str) -> dict[str, str]:
    with_limits_pct = 100 * rows["n_p_waves"] / rows["n_beats_used"]
    turns_deg = rows.loc[rows["window"] != earliest, "basis_angle_deg"]
    cells = {
        "Beats used": quartile_cell(rows["n_beats_used"]),
        "Beats with P limits (%)": quartile_cell(with_limits_pct[rows["method"] != "avg_pca"]),
        "Standard error of P duration (ms)": quartile_cell(rows["p_duration_se_ms"]),
        "Noise in the P segment (µV)": quartile_cell(rows["noise_uv"]),
        "Windows with no P duration": str(rows["p_duration_mean_ms"].isna().sum()),
        "Windows whose P wave outlasts the segment": str(rows["segment_truncated"].sum()),
        "Windows with the segment at its fallback place": str(rows["segment_fallback"].sum()),
        "Windows where most P offsets meet the guard": str((rows["p_guard_hit_share"] > 0.5).sum()),
        f"Turn of the first component since {earliest} (degrees)": quartile_cell(turns_deg),
    }
    for name, floor in NOISE_FLOORS.items():
        if name.endswith("_c1"):
            shares_pct = 100 * rows[name] / rows[name.removeprefix("noise_")]
            cells[f"{floor.label} (% of its value)"] = quartile_cell(shares_pct)
    return cells

"""The study's tables, and the headings of the sections that they share with its figures."""

import pandas as pd

from cohort.ecg.variability import Variability
from cohort.report.comparisons import comparison_table
from cohort.report.content import Table
from cohort.report.wording import MISSING, clock, number
from cohort.stats.discrimination import pooled_interval_pct
from cohort.stats.samples import subject_medians
from cohort.studies.holter.features import (
    DETECTED,
    FEATURES,
    KIND_NAMES,
    RULE_KINDS,
    RULES,
    SOURCE_NAMES,
)
from cohort.studies.holter.scoring import pooled_scores
from cohort.studies.results import Results

RECORDS = "The records"
GROUPS = "Groups"
RULES_HEADING = "The two rules"
SCORES = "Scores"
EXAMPLE = "How the rules read a signal"
_THESIS_COUNTS = {"TP": "n_found", "FN": "n_missed", "FP": "n_false", "TN, beats": "n_clear_beats"}
_PATTERNS = {"af": "PAF", "vt": "NSVT"}
_RUNS = ("svt", "vt")
"""These mostly last a few beats, so they are scored by episode and not by time."""


def record_cells(features: pd.DataFrame) -> pd.DataFrame:
    """Flutter and SVT get their columns only if some record has them, as the table is wide."""
    atrial = {}
    for kind in ("afl", "svt"):
        if features[f"n_{kind}_episodes"].any():
            atrial[f"{KIND_NAMES[kind]} burden (%)"] = features[f"{kind}_burden_pct"].map(number)
            atrial[f"{KIND_NAMES[kind]} episodes"] = features[f"n_{kind}_episodes"].map(number)
    return pd.DataFrame(
        {
            "Analysable": features["analysable_s"].map(clock),
            "Heart rate (beats/min)": features["mean_heart_rate_bpm"].map(number),
            "S beats": features["n_s_beats"].map(number),
            "V beats": features["n_v_beats"].map(number),
            "AF burden (%)": features["af_burden_pct"].map(number),
            "AF episodes": features["n_af_episodes"].map(number),
            **atrial,
            "VT episodes": features["n_vt_episodes"].map(number),
            "VF episodes": features["n_vf_episodes"].map(number),
            "Pauses": features["n_pauses"],
            "Longest RR (s)": features["longest_rr_s"].map(number),
            "Episodes are": features["episodes_from"].fillna("unknown"),
        }
    )


def variability_cells(features: pd.DataFrame) -> pd.DataFrame:
    return pd.DataFrame(
        {FEATURES[n].with_unit: features[n].map(number) for n in Variability._fields}
    )


def hour_cells(hours: pd.DataFrame) -> pd.DataFrame:
    others = {"In flutter": hours["afl_s"], "In SVT": hours["svt_s"]}
    return pd.DataFrame(
        {
            "Hour": hours["hour"] + 1,
            "Analysable": hours["analysable_s"].map(clock),
            "Heart rate (beats/min)": hours["heart_rate_bpm"].map(number),
            "S beats": hours["n_s_beats"].map(number),
            "V beats": hours["n_v_beats"].map(number),
            "In AF": hours["af_s"].map(clock, na_action="ignore").fillna(MISSING),
            **{title: times_s.map(clock) for title, times_s in others.items() if times_s.any()},
        }
    )


def episode_cells(episodes: pd.DataFrame) -> pd.DataFrame:
    names = episodes["kind"].map(KIND_NAMES)
    sustained = episodes["sustained"] & episodes["kind"].isin(_RUNS)
    return pd.DataFrame(
        {
            "Kind": names.mask(sustained, names.astype("str") + ", sustained"),
            "Source": episodes["source"].map(SOURCE_NAMES),
            "Onset": episodes["onset_s"].map(clock),
            "Length (s)": episodes["duration_s"].map(number),
            "Beats": episodes["n_beats"],
            "Rate (beats/min)": episodes["mean_rate_bpm"].map(number),
        }
    )


def _named(features: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    names = features["record"]
    if (features["origin"] == "sheet").any():
        names = names + ", " + features["window"]
    return pd.concat([names.rename("Record"), cells], axis=1)


def record_table(features: pd.DataFrame) -> Table:
    caption = "A dash stands for what is unknown. Each record's page has more."
    cells = record_cells(features)
    if cells["Episodes are"].nunique() == 1:
        caption = f"Episodes are {cells.pop('Episodes are').iloc[0]}. {caption}"
    return Table("by_record", "Each record", _named(features, cells), caption)


def variability_table(features: pd.DataFrame) -> Table:
    cells = _named(features, variability_cells(features))
    caption = (
        "Over normal beats outside every known episode. LF and HF are means over 5 min segments."
    )
    return Table("variability", "Heart rate variability", cells, caption, folded=len(cells) > 30)


def main_episode_table(episodes: pd.DataFrame) -> Table:
    main = episodes[~episodes["source"].isin(list(RULES))].sort_values(["record", "onset_s"])
    return Table("episode_list", "Every episode", _named(main, episode_cells(main)), folded=True)


def pattern_table(features: pd.DataFrame) -> Table:
    counts = {
        f"{name}, N = {n}": features[f"n_{name.lower()}_n{n}"].astype(int)
        for name in _PATTERNS.values()
        for n in RULES.values()
    }
    found = pd.DataFrame(counts).any(axis=1).map({True: "pattern found", False: "no pattern found"})
    unread = features["rules_analysable_s"] < 1
    columns = {
        "Beats with P (%)": (100 * features["p_fraction"]).map(number),
        **counts,
        "PAF burden, N = 3 (%)": features["paf_burden_n3_pct"].map(number),
        "AF burden (%)": features["af_burden_pct"].map(number),
        "VT episodes": features["n_vt_episodes"].map(number),
        "The rules' verdict": found.mask(unread, "their lead is not analysable"),
    }
    title, cells = "The rules' patterns in each record", _named(features, pd.DataFrame(columns))
    caption = "Counts of the rules' patterns, beside the AF burden and VT episodes of the summary."
    return Table("patterns", title, cells, caption, folded=len(cells) > 30)


def score_totals(scores: pd.DataFrame) -> pd.DataFrame:
    totals = scores.groupby(["kind", "source"]).sum(numeric_only=True).reset_index()
    has_episodes = totals[["n_found", "n_missed", "n_false"]].any(axis=1)
    totals = totals[has_episodes | totals["kind"].isin(RULE_KINDS)]
    measures = [pooled_scores(row) for row in totals.to_dict("records")]
    by_subject = scores.groupby(["kind", "source", "subject"]).sum(numeric_only=True)
    for row, found in zip(totals.itertuples(), measures, strict=True):
        own = by_subject.loc[row.kind, row.source]
        for name, hits, others in ("se", "n_found", "n_missed"), ("ppv", "n_confirmed", "n_false"):
            interval = pooled_interval_pct(own[hits], own[hits] + own[others])
            found[f"{name}_low_pct"], found[f"{name}_high_pct"] = interval
    return totals.join(pd.DataFrame(measures, totals.index))


def score_table(scores: pd.DataFrame) -> Table:
    def with_interval(n_hits: int, n_others: int, low: float, high: float) -> str:
        if not (total := n_hits + n_others):
            return MISSING
        return f"{100 * n_hits / total:.1f} ({low:.1f} to {high:.1f})\n{n_hits} of {total}"

    rows = [
        {
            "Kind": KIND_NAMES[row.kind],
            "Method": SOURCE_NAMES[row.source],
            "Episode Se (%)": with_interval(
                row.n_found, row.n_missed, row.se_low_pct, row.se_high_pct
            ),
            "Episode PPV (%)": with_interval(
                row.n_confirmed, row.n_false, row.ppv_low_pct, row.ppv_high_pct
            ),
            "False per hour": number(row.false_per_h),
            "Se by time (%)": MISSING if row.kind in _RUNS else number(row.time_se_pct),
            "PPV by time (%)": MISSING if row.kind in _RUNS else number(row.time_ppv_pct),
        }
        for row in score_totals(scores).itertuples()
    ]
    caption = (
        "Episodes match if they overlap within 1 s. The 95 % intervals allow for the likeness of "
        "one person's episodes, so they are wide if a few people have most of them."
    )
    return Table("scores_pooled", "Against the reference labels", pd.DataFrame(rows), caption)


def thesis_tables(scores: pd.DataFrame) -> list[Table]:
    tables = []
    for (kind, source), own in scores[scores["source"] != DETECTED].groupby(["kind", "source"]):
        total = pooled_scores(own.sum(numeric_only=True))
        counts = pd.DataFrame({title: own[name] for title, name in _THESIS_COUNTS.items()})
        cells = _named(own, counts).reset_index(drop=True)
        cells.loc[len(cells)] = ["All", *counts.sum()]
        measures = [
            MISSING if pd.isna(total[m]) else f"{total[m]:.2f} %"
            for m in ("se_pct", "sp_pct", "accuracy_pct")
        ]
        caption = (
            "Sensitivity {}, specificity {}, accuracy {}. As in the source, TN counts beats and the "
            "rest episodes, so even a silent rule would score nearly 100 % on the last two."
        ).format(*measures)
        title = f"As the source tabulates it: {_PATTERNS[kind]}, N = {RULES[source]}"
        tables.append(Table(f"counts_{kind}_{source}", title, cells, caption, folded=True))
    return tables


def group_table(results: Results) -> Table:
    subjects = subject_medians(results.features, ["group", "subject"], FEATURES)
    groups = dict(list(subjects.groupby("group")))
    title = "The groups compared"
    return comparison_table("groups", title, groups, FEATURES, results.tests, first_heading="")

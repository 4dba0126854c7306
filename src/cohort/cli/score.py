"""`cohort score`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from cohort.cli.annotate import open_all
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.parameters import Method
from cohort.ecg.scoring.marks import Tally, pooled, score_table
from cohort.errors import InputError
from cohort.io.recording import Recording
from cohort.io.results.tables import read_table, write_csv
from cohort.pipeline.records.annotation_files import table_file
from cohort.pipeline.records.reference_marks import Reference, read_reference

Tallies = dict[str, dict[str, Tally]]
_SHOWN = {
    **{"n_reference": "n", "se_pct": "Se %", "ppv_pct": "PPV %", "mean_ms": "mean ms"},
    **{"sd_ms": "SD ms", "rmse_ms": "RMSE ms", "cse_limit_ms": "CSE limit ms"},
}


@dataclass(frozen=True)
class Scorer:
    recordings: dict[str, Recording]
    references: dict[str, Reference]
    every_beat: bool
    tolerance_s: float

    def tallies(self, name: str, beats: pd.DataFrame, waves: pd.DataFrame) -> dict[str, Tally]:
        return self.references[name].tallies(
            beats, waves, every_beat=self.every_beat, tolerance_s=self.tolerance_s
        )

    @property
    def simulated(self) -> bool:
        return any(recording.simulated for recording in self.recordings.values())


def open_scorer(
    paths: Sequence[Path],
    reference: str,
    channels: Sequence[str],
    tolerance_s: float,
    *,
    every_beat: bool,
) -> Scorer:
    recordings, faults = open_all(paths, None, channels)
    references = {}
    for recording in recordings:
        try:
            references[recording.path.stem] = read_reference(recording, reference)
        except InputError as error:
            faults += error.faults
    if faults:
        raise InputError(*faults)
    return Scorer({r.path.stem: r for r in recordings}, references, every_beat, tolerance_s)


def score_records(
    scorer: Scorer, method: Method, annotations: Path | None, out: Path | None
) -> None:
    tallies = {}
    for name, recording in scorer.recordings.items():
        if annotations is None:
            beats, waves, _, _ = annotate_signal(recording, method)
        else:
            beats = read_table(table_file(annotations / name, "beats"))
            waves = read_table(table_file(annotations / name, "waves"))
        tallies[name] = scorer.tallies(name, beats, waves)
    show_scores(tallies, "Simulated data" if scorer.simulated else "")
    if out:
        write_scores(tallies, out, simulated=scorer.simulated)


def show_scores(tallies: Tallies, title: str = "") -> None:
    table = score_table(pooled(tallies.values())).set_index("point").rename_axis(None)
    shown = table[list(_SHOWN)].rename(columns=_SHOWN).dropna(axis=1, how="all")
    if title:
        print(title)
    print(shown.to_string(float_format="{:.2f}".format, na_rep="-"))


def write_scores(tallies: Tallies, out: Path, *, simulated: bool) -> None:
    from cohort.report.error_plots import error_plots
    from cohort.report.plots import plot_style, save_plots

    by_record = {name: score_table(own) for name, own in tallies.items()}
    tables = {
        "scores": score_table(pooled(tallies.values())),
        "scores_by_record": pd.concat(by_record, names=["record"]).reset_index("record"),
    }
    for name, table in tables.items():
        write_csv(table.assign(simulated=True) if simulated else table, out / f"{name}.csv")
    with plot_style():
        save_plots(error_plots(tallies), out / "figures", simulated=simulated)
    print(f"Tables and plots: {out}")

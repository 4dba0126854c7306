"""`cohort score`."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from cohort.cli.annotate import open_all
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.parameters import Method
from cohort.ecg.rhythm.spans import SUSTAINED_S
from cohort.ecg.scoring.episodes import EpisodeTally, episode_score_table, pooled_episodes
from cohort.ecg.scoring.marks import Tally, pooled, score_table
from cohort.ecg.scoring.truth import kinds_named
from cohort.errors import InputError, warn
from cohort.io.recording import Recording
from cohort.io.results.tables import read_table, write_csv
from cohort.pipeline.records.annotation_files import table_file
from cohort.pipeline.records.reference_marks import Reference, read_reference

Tallies = dict[str, dict[str, Tally]]
_SHOWN = {
    **{"n_reference": "n", "se_pct": "Se %", "ppv_pct": "PPV %", "mean_ms": "mean ms"},
    **{"sd_ms": "SD ms", "rmse_ms": "RMSE ms", "cse_limit_ms": "CSE limit ms"},
    "n_invented": "invented",
}
_SHOWN_OF_EPISODES = {
    **{"n_records": "records", "n_reference": "n", "se_pct": "Se %", "ppv_pct": "PPV %"},
    **{"n_false": "false", "time_se_pct": "time Se %", "time_ppv_pct": "time PPV %"},
    "time_sp_pct": "time Sp %",
}
_SHOWN_OF_LONG = {
    **{"n_long": "n", "n_long_found": "found", "pieces_per_long": "pieces for each"},
    **{"n_onsets": "onsets", "median_onset_error_s": "median onset error s"},
}
_NEED_EVERY_LABEL = ("n_false", "ppv_pct", "false_s", "clear_s", "time_ppv_pct", "time_sp_pct")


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
    tallies, of_episodes = {}, {}
    named = kinds_named(reference.truth for reference in scorer.references.values())
    for name, recording in scorer.recordings.items():
        episodes: pd.DataFrame | None
        if annotations is None:
            beats, waves, episodes, _ = annotate_signal(recording, method)
        else:
            beats, waves, episodes = _finished_tables(annotations / name, scorer.references[name])
        tallies[name] = scorer.tallies(name, beats, waves)
        if episodes is not None and (
            own := scorer.references[name].episode_tallies(episodes, named)
        ):
            of_episodes[name] = own
    if scorer.simulated:
        print("Simulated data")
    if any(tallies.values()):
        show_scores(tallies)
    if of_episodes:
        tables = _episode_tables(of_episodes, every_beat=scorer.every_beat)
        _show_episode_scores(tables["episode_scores"], after_marks=any(tallies.values()))
        if out:
            _write_tables(tables, out, simulated=scorer.simulated)
    if out:
        write_scores(tallies, out, simulated=scorer.simulated)


def _finished_tables(
    stem: Path, reference: Reference
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame | None]:
    """Return beats, waves and episodes. Only those are read that the reference can judge."""
    beats = waves = pd.DataFrame()
    if reference.waves is not None:
        waves = read_table(table_file(stem, "waves"))
    if reference.beats is not None:
        beats = read_table(table_file(stem, "beats"))
    if reference.truth is None:
        return beats, waves, None
    file = table_file(stem, "episodes")
    if reference.beats is not None and not file.exists():  # another tool may give beats alone
        warn(f"{file}: there is no such file, so this record's episodes are not scored.")
        return beats, waves, None
    return beats, waves, read_table(file)


def _episode_tables(
    tallies: dict[str, dict[str, EpisodeTally]], *, every_beat: bool
) -> dict[str, pd.DataFrame]:
    by_record = {name: episode_score_table(own) for name, own in tallies.items()}
    tables = {
        "episode_scores": episode_score_table(pooled_episodes(tallies.values())),
        "episode_scores_by_record": pd.concat(by_record, names=["record"]).reset_index("record"),
    }
    unknown = {} if every_beat else dict.fromkeys(_NEED_EVERY_LABEL, np.nan)
    return {name: table.assign(**unknown) for name, table in tables.items()}


def _show_episode_scores(table: pd.DataFrame, *, after_marks: bool) -> None:
    table = table.set_index("kind").rename_axis(None)
    print("\nEpisodes" if after_marks else "Episodes")
    _show(table, _SHOWN_OF_EPISODES)
    if table["n_long"].any():
        print(f"\nReference episodes of {SUSTAINED_S:g} s or more")
        _show(table[table["n_long"] > 0], _SHOWN_OF_LONG)


def _show(table: pd.DataFrame, titles: dict[str, str]) -> None:
    shown = table[list(titles)].rename(columns=titles).dropna(axis=1, how="all")
    counts = {"invented": "{:.0f}".format}
    print(shown.to_string(float_format="{:.2f}".format, formatters=counts, na_rep="-"))


def show_scores(tallies: Tallies, title: str = "") -> None:
    table = score_table(pooled(tallies.values())).set_index("point").rename_axis(None)
    if title:
        print(title)
    _show(table, _SHOWN)


def write_scores(tallies: Tallies, out: Path, *, simulated: bool) -> None:
    from cohort.report.error_plots import error_plots
    from cohort.report.plots import plot_style, save_plots

    by_record = {name: score_table(own) for name, own in tallies.items()}
    tables = {
        "scores": score_table(pooled(tallies.values())),
        "scores_by_record": pd.concat(by_record, names=["record"]).reset_index("record"),
    }
    _write_tables(tables, out, simulated=simulated)
    with plot_style():
        save_plots(error_plots(tallies), out / "figures", simulated=simulated)
    print(f"Tables and plots: {out}")


def _write_tables(tables: dict[str, pd.DataFrame], out: Path, *, simulated: bool) -> None:
    for name, table in tables.items():
        write_csv(table.assign(simulated=True) if simulated else table, out / f"{name}.csv")

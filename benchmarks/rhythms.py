"""Episodes of every kind, and VT alarms: python -m benchmarks.rhythms"""

from pathlib import Path

import numpy as np
import pandas as pd

import cohort
from benchmarks.beats import held_out_annotation
from benchmarks.databases import (
    UNSEEN,
    Unseen,
    data_folder,
    records,
    reference_labels,
    reference_rhythms,
)
from benchmarks.markdown import show
from cohort.ecg.rhythm.spans import clipped_spans, spans_of, total_s
from cohort.ecg.scoring.episodes import EpisodeTally, count_seconds, pooled_episodes
from cohort.ecg.scoring.marks import percent
from cohort.io.recording import open_recording

_ALARM_S = 16


def record_tallies(
    database: str, kind: str, unseen: Unseen = "people", channels: tuple[str, ...] = ()
) -> dict[str, EpisodeTally]:
    found = {
        record.name: reference_labels(record).episode_tallies(
            held_out_annotation(record, unseen, channels).episodes, also=[kind]
        )
        for record in records(database)
    }
    return {name: own[kind] for name, own in found.items() if kind in own}


def scores(
    databases: str, kind: str, unseen: Unseen = "people", channels: tuple[str, ...] = ()
) -> dict[str, float]:
    """Pooled over `databases`, which are joined by a plus sign."""
    tallies = (
        own
        for name in databases.split("+")
        for own in record_tallies(name, kind, unseen, channels).values()
    )
    return pooled_episodes({kind: own} for own in tallies)[kind].summary()


def vt_called_vf_pct(unseen: Unseen = "people") -> float:
    """Of the time that vfdb labels VT."""
    counts = [
        count_seconds(
            spans_of(held_out_annotation(record, unseen).episodes, "vf"),
            spans_of(reference_rhythms(record), "VT"),
            (0, open_recording(record).duration_s),
        )
        for record in records("vfdb")
    ]
    called, other, *_ = np.sum(counts, axis=0)
    return percent(called, called + other)


def alarm_scores(unseen: Unseen = "people") -> tuple[float, float]:
    """Return the percentages of true alarms that are confirmed, and of false ones that are rejected."""
    right: dict[bool, list[bool]] = {True: [], False: []}
    for record in records("alarms"):
        is_true = "true alarm" in record.with_suffix(".hea").read_text().lower()
        ends_s = spans_of(held_out_annotation(record, unseen).episodes, "vt", "vf")[:, 1]
        is_confirmed = bool((ends_s > open_recording(record).duration_s - _ALARM_S).any())
        right[is_true].append(is_confirmed == is_true)
    return 100 * float(np.mean(right[True])), 100 * float(np.mean(right[False]))


def afpdb_onset_errors_s() -> list[float]:
    """Each record that ends at an onset, joined to the 5 min that follow. No model has seen afpdb.

    The error is NaN where no AF, flutter or SVT reaches into the 30 s after the onset.
    """
    errors_s = []
    for after in (record for record in records("afpdb") if record.name.endswith("c")):
        before, following = open_recording(after.with_name(after.name[:-1])), open_recording(after)
        signal = np.concatenate([before.read(before.duration_s - 300), following.read()])
        found_s = spans_of(cohort.annotate(signal, before.fs_hz).episodes, "af", "afl", "svt")
        found_s = found_s[(found_s[:, 1] > 305) & (np.diff(found_s)[:, 0] > 10)]
        errors_s.append(found_s[0, 0] - 300 if len(found_s) and found_s[0, 0] < 330 else np.nan)
    return errors_s


def main_rhythm(episodes: pd.DataFrame, duration_s: float) -> str:
    """The kind of episode that fills over half of the time, if any does."""
    shares = {
        kind: total_s(clipped_spans(spans_of(episodes, kind), 0, duration_s)) / duration_s
        for kind in set(episodes["kind"])
    }
    return next((kind for kind, share in shares.items() if share > 0.5), "none")


def _diagnosed() -> list[tuple[str, str, Path, tuple[str, ...]]]:
    sheet = pd.read_csv(next((data_folder() / "ptbxl").glob("*database.csv")), index_col="ecg_id")
    cases = [
        (
            "ptbxl",
            "flutter" if "AFLT" in sheet.loc[int(r.name[:5]), "scp_codes"] else "other",
            r,
            (),
        )
        for r in records("ptbxl")
    ]
    for record in records("iafdb"):
        is_flutter = "Flutter" in record.with_suffix(".hea").read_text()
        cases.append(("iafdb", "flutter" if is_flutter else "AF", record, ("0", "1", "2")))
    return cases


def diagnosed_rhythms() -> pd.DataFrame:
    """Count the records of two databases that no model has seen, by diagnosis and main rhythm."""
    rows = []
    for database, diagnosis, record, channels in _diagnosed():
        recording = open_recording(record, channels=channels)
        episodes = cohort.annotate(recording.read(), recording.fs_hz).episodes
        rows.append((f"{database}, {diagnosis}", main_rhythm(episodes, recording.duration_s)))
    return pd.crosstab(*map(pd.Series, zip(*rows, strict=True)))


def _row(
    title: str, measures: dict[str, str], databases: str, kind: str, channels: tuple[str, ...] = ()
) -> dict[str, str]:
    both = [scores(databases, kind, unseen, channels) for unseen in UNSEEN]
    return {"": title} | {
        name: " / ".join(
            f"{own[key]:.{2 if key == 'pieces_per_long' else 0 if key[:2] == 'n_' else 1}f}"
            for own in both
        )
        for name, key in measures.items()
    }


def main() -> None:
    by_time = {"Se %": "time_se_pct", "PPV %": "time_ppv_pct", "Sp %": "time_sp_pct"}
    rows = [_row(f"AF, {name}", by_time, name, "af") for name in ("mitdb", "cpsc2021")]
    rows += [_row("Flutter, mitdb", by_time, "mitdb", "afl")]
    rows += [_row(f"VF, {name}", by_time, name, "vf") for name in ("vfdb", "cudb")]
    rows += [_row("VF, vfdb, first lead", by_time, "vfdb", "vf", ("0",))]
    show("By the second, with people / the database left out", rows)
    by_episode = {
        "Episodes": "n_reference",
        "Se %": "se_pct",
        "PPV %": "ppv_pct",
        "False": "n_false",
    }
    tasks = [("vt", "mitdb"), ("vt", "svdb"), ("svt", "mitdb"), ("svt", "svdb"), ("vf", "mitdb")]
    show(
        "By the episode",
        [_row(f"{kind.upper()}, {name}", by_episode, name, kind) for kind, name in tasks],
    )
    edges = {
        "Episodes": "n_long",
        "Found": "n_long_found",
        "Pieces": "pieces_per_long",
        "Onsets": "n_onsets",
        "Median error, s": "median_onset_error_s",
    }
    show("AF of 30 s or more", [_row("mitdb and cpsc2021", edges, "mitdb+cpsc2021", "af")])
    for unseen in UNSEEN:
        print(
            f"Without the {unseen}: labelled VT of vfdb that is called VF: {vt_called_vf_pct(unseen):.1f} %;",
            end=" ",
        )
        print(
            "true alarms confirmed: {:.1f} %; false ones rejected: {:.1f} %".format(
                *alarm_scores(unseen)
            )
        )
    errors_s = np.abs(afpdb_onset_errors_s())
    print(
        f"afpdb: {np.isfinite(errors_s).sum()} of {len(errors_s)} onsets found,",
        f"median error {np.nanmedian(errors_s):.1f} s",
    )
    print(diagnosed_rhythms().to_string())
    for database, kind in (("mitdb", "af"), ("vfdb", "vf"), ("cudb", "vf")):
        wrong = {name: own.seconds[1:3] for name, own in record_tallies(database, kind).items()}
        print(
            f"Worst {kind}, {database} (missed, false s):",
            sorted(wrong.items(), key=lambda item: -sum(item[1]))[:5],
        )


if __name__ == "__main__":
    main()

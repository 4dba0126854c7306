"""`cohort score --tune`."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
import yaml

from cohort.cli.score import Scorer, Tallies, show_scores, write_scores
from cohort.ecg.annotation import annotate_signal
from cohort.ecg.blocks import MARGIN_S
from cohort.ecg.hum import read_without_hum
from cohort.ecg.parameters import TRIAL_VALUES, Method, checked_parameters
from cohort.ecg.scoring.marks import pooled
from cohort.ecg.scoring.tuning import cost_ms, search, split_subjects
from cohort.ecg.waves.delineation import mark_waves, waves_table
from cohort.errors import InputError
from cohort.io.results.atomic import write_text
from cohort.io.results.tables import write_csv
from cohort.io.sheets.cells import read_sheet
from cohort.report.wording import counted


def tune_delineator(
    scorer: Scorer,
    method: Method,
    delineator: str,
    trial_values: Mapping[str, Sequence[float]],
    subjects_sheet: Path | None,
    out: Path | None,
) -> None:
    if any(reference.waves is None for reference in scorer.references.values()):
        raise InputError("--tune needs a reference with wave limits, and this one has none.")
    for name, values in trial_values.items():
        for value in values:
            checked_parameters(delineator, {name: value})
    subjects = _subjects(list(scorer.recordings), subjects_sheet)
    for_tuning, for_report = split_subjects(subjects.values())
    if not for_report:
        raise InputError("--tune needs at least two subjects: one to tune on and one to report on.")
    detection = Method(method.detector)
    beats = {name: annotate_signal(r, detection).beats for name, r in scorer.recordings.items()}

    def tallies(values: Mapping[str, float], chosen: Sequence[str]) -> Tallies:
        parameters = checked_parameters(delineator, values)
        found = {}
        for name, subject in subjects.items():
            if subject in chosen:
                waves = _marked_stretch(scorer, name, beats[name], parameters)
                found[name] = scorer.tallies(name, beats[name], waves)
        return found

    start = method.parameters._asdict()
    best, trials = search(
        lambda values: cost_ms(pooled(tallies(values, for_tuning).values())),
        start,
        trial_values or TRIAL_VALUES[delineator],
    )
    print(
        f"Tried {len(trials)} settings on {counted(len(for_tuning), 'subject')}. "
        f"The scores are of {len(for_report)} {'others' if len(for_report) > 1 else 'other'}."
        + (" The data are simulated." if scorer.simulated else "")
    )
    after = tallies(best, for_report)
    show_scores(tallies(start, for_report), "\nBefore tuning")
    show_scores(after, "\nAfter tuning")
    settings = yaml.safe_dump({"annotation": {"delineator": delineator, "parameters": best}})
    print(f"\n{settings}", end="")
    if out:
        roles = [(r, s, "tuning" if s in for_tuning else "report") for r, s in subjects.items()]
        write_csv(pd.DataFrame(roles, columns=["record", "subject", "used_for"]), out / "split.csv")
        write_csv(pd.DataFrame(trials), out / "trials.csv")
        write_text(out / "parameters.yaml", settings)
        write_scores(after, out, simulated=scorer.simulated)


def _marked_stretch(
    scorer: Scorer, name: str, beats: pd.DataFrame, parameters: object
) -> pd.DataFrame:
    """Delineate only as far as the reference reaches, which may be minutes of a day."""
    recording, reference = scorer.recordings[name], scorer.references[name].waves
    assert reference is not None
    first = round(max(reference["peak_s"].min() - MARGIN_S, 0) * recording.fs_hz)
    start_s, end_s = first / recording.fs_hz, reference["peak_s"].max() + MARGIN_S
    beats_s = beats.loc[beats["time_s"].between(start_s, end_s), "time_s"].to_numpy() - start_s
    signal_mv = read_without_hum(recording, start_s, end_s)
    marks_s = mark_waves(signal_mv, recording.fs_hz, beats_s, parameters)
    return waves_table(start_s + marks_s, recording.leads, recording.lead_channels)


def _subjects(records: list[str], path: Path | None) -> dict[str, str]:
    if path is None:
        print(
            "Each record is taken as a subject of its own; --subjects names a sheet that says otherwise."
        )
        return {record: record for record in records}
    rows = read_sheet(path, required=("subject",), optional=("record", "path")).rows
    listed = {}
    for row in rows:
        stem = Path(row.cells.get("path", "").replace("\\", "/")).stem
        listed[row.cells.get("record") or stem] = row.cells["subject"]
    if missing := [record for record in records if not listed.get(record)]:
        raise InputError(f"{path}: gives no subject for {', '.join(missing[:10])}. Add their rows.")
    return {record: listed[record] for record in records}

"""Whether a model suits a study. What rules scoring out raises; the rest are yielded as cautions."""

import json
from collections.abc import Collection, Iterator

import numpy as np
import pandas as pd

from cohort.errors import InputError
from cohort.pipeline.prediction.finished_study import FinishedStudy
from cohort.pipeline.prediction.model_file import StoredModel
from cohort.pipeline.prediction.origin import MEASURING_RULES, Origin, fingerprint, withheld
from cohort.pipeline.prediction.rows import values_of
from cohort.report.wording import counted, number

_FAR_MEDIAN_SD = 2
_MOST_NAMED = 5


def require_features(model: StoredModel, study: FinishedStudy, rows: pd.DataFrame) -> None:
    numeric, faults = set(rows.select_dtypes(["number", "bool"])), []
    for term in model.features:
        needs = f"The model needs '{term.name}'"
        if term.name not in rows:
            faults.append(f"{needs}, and the features of {study.name} have no such column.")
        elif term.name not in numeric and rows[term.name].notna().any():
            faults.append(f"{needs} as numbers, and {study.name} has text there.")
        elif np.isnan(values_of(rows, [term.name])).all():
            faults.append(f"{needs}, and no window of {study.name} has a value for it.")
        elif term.name in study.labels and (unit := study.labels[term.name].unit) != term.unit:
            faults.append(f"{needs} in '{term.unit}', and {study.name} has it in '{unit}'.")
    if faults:
        raise InputError(*faults)


def check_settings(model: StoredModel, origin: Origin, *, allow_others: bool) -> Iterator[str]:
    measuring: list[str] = []
    selecting: list[str] = []
    has_other_code = False
    for rule in sorted(model.measured_with.keys() & origin.stages.keys()):
        then, now = model.measured_with[rule], origin.stages[rule]
        has_other_code |= rule in MEASURING_RULES and then.code_sha256 != now["code_sha256"]
        for key in sorted(then.settings.keys() & now["settings"].keys()):
            before, here = then.settings[key], now["settings"][key]
            if before not in (here, withheld(model.salt, here)):
                change = f"{key} was {json.dumps(before)} and is {json.dumps(here)} here"
                (measuring if rule in MEASURING_RULES else selecting).append(change)
    if measuring:
        fault = f"The model's features were measured with other settings: {'; '.join(measuring)}."
        if not allow_others:
            raise InputError(f"{fault} Run the study with those, or add --allow-other-settings.")
        yield fault
    if selecting := [change for change in selecting if change not in measuring]:
        yield f"The model's windows were chosen with other settings: {'; '.join(selecting)}."
    if has_other_code:
        yield (
            "The model's features were measured by another version of cohort or of your own code, "
            "so they may not be quite the same as these."
        )


def check_recordings(model: StoredModel, origin: Origin, rows: pd.DataFrame) -> Iterator[str]:
    training, is_simulated = model.training, origin.records["simulated"].any()
    if model.simulated and not is_simulated:
        yield "The model was fitted on simulated data, so its risks say nothing about real people."
    if is_simulated and not model.simulated:
        yield "The study holds simulated recordings, which cannot validate a model of real people."
    if leads := set(origin.leads(rows)) - set(training.leads):
        yield f"The model was fitted on the leads {_some(training.leads)}, not on {_some(leads)}."
    if rates_hz := set(origin.rates_hz(rows)) - set(training.rates_hz):
        then, now = (_some([f"{hz:g}" for hz in own]) for own in (training.rates_hz, rates_hz))
        yield f"The model was fitted on recordings at {then} Hz, not at {now} Hz."


def check_values(model: StoredModel, rows: pd.DataFrame) -> Iterator[str]:
    missing, clipped = [], []
    for term in model.features:
        values = values_of(rows, [term.name])[:, 0]
        if n_missing := np.isnan(values).sum():
            missing.append(f"{term.name} in {n_missing}")
        if n_clipped := np.sum(np.abs(values - term.mean) > model.clip_sd * term.sd):
            clipped.append(f"{term.name} in {n_clipped}")
        if abs((median := float(np.nanmedian(values))) - term.mean) > _FAR_MEDIAN_SD * term.sd:
            yield (
                f"The median of {term.name} is {number(median)} here, far from the training mean "
                f"of {number(term.mean)} (SD {number(term.sd)}). Check its unit and the gain."
            )
    of_all = f"of the {counted(len(rows), 'window')}"
    if missing:
        yield f"The training mean stood in for missing values {of_all}: {', '.join(missing)}."
    if clipped:
        yield (
            f"Some values {of_all} lie over {model.clip_sd:g} SD from the training mean, and were "
            f"moved to that limit: {', '.join(clipped)}."
        )


def seen_in_training(
    model: StoredModel, origin: Origin, subjects: set[str], *, trust_names: bool
) -> tuple[set[str], list[str]]:
    """Return those of the subjects whom the model was fitted on, and the cautions about them."""
    if model.fingerprints is None:
        return set(), ["The model has no fingerprints, so these people may have trained it."]
    names, recordings = set(model.fingerprints.subjects), set(model.fingerprints.recordings)
    hashes = origin.recording_hashes(subjects)
    by_recording = {name for name, sha in hashes if fingerprint(model.salt, sha) in recordings}
    by_name = {name for name in subjects if trust_names and fingerprint(model.salt, name) in names}
    by_name -= by_recording
    cautions = []
    if by_recording:
        cautions.append(
            f"The model was fitted on recordings of {counted(len(by_recording), 'subject')} here, "
            f"whom the validation leaves out: {_some(by_recording)}."
        )
    if by_name:
        cautions.append(
            f"The model was fitted on people with the names of {counted(len(by_name), 'subject')} "
            f"here, whom the validation leaves out: {_some(by_name)}. If only the names are the "
            "same, add --other-people."
        )
    return by_recording | by_name, cautions


def _some(names: Collection[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return "; ".join(sorted(names)[:_MOST_NAMED]) + more if names else "none"

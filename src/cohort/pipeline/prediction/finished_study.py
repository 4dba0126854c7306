"""Opening the study that a model is applied to, and making sure that its results are current."""

from contextlib import chdir, suppress
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import pandas as pd

from cohort.errors import InputError, suggest
from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.checking import missing_files
from cohort.pipeline.folder.last_run import last_choices
from cohort.pipeline.folder.reading import StudyFolder, read_folder
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.plan import Plan
from cohort.pipeline.prediction.origin import Origin
from cohort.provenance.digests import sha256_of
from cohort.provenance.lineage import lineage_of
from cohort.provenance.receipts import read_receipt
from cohort.report.wording import Feature, listed
from cohort.studies.kinds import features_of_kind
from cohort.studies.own.code import features_in


@dataclass(frozen=True)
class FinishedStudy:
    name: str
    features: pd.DataFrame
    labels: dict[str, Feature]
    origin: Origin
    cautions: list[str]


def open_study(path: Path, name: str | None, kind: str) -> FinishedStudy:
    """Without a name, take the folder's only study of this kind."""
    folder = _read(path)
    name = _chosen_study(folder, name, kind)
    aggregate = read_receipt(layout.job_name("aggregate", name), path)
    if aggregate is None:
        raise InputError(f"{path}: the study {name} has no results yet. Start with 'cohort run'.")
    cautions = []
    if missing_files(folder):
        cautions.append(
            "Some of the study's recordings are not there, so its results could not be checked "
            "against its present sheets and settings."
        )
        is_current = not lineage_of(aggregate.job, path).gaps and all(
            (path / file).is_file() and sha256_of(path / file) == written.sha256
            for file, written in aggregate.outputs.items()
        )
    else:
        is_current = _is_current(folder, "aggregate", name)
    if not is_current:
        raise InputError(
            f"{path}: the results of {name} are stale or were changed. "
            "'cohort verify' says why, and 'cohort run' makes them anew."
        )
    features, records = (read_table(path / layout.table(name, t)) for t in ("features", "records"))
    labels = features_of_kind(kind) | features_in(folder.studies[name].own.code)
    return FinishedStudy(name, features, labels, Origin(path, aggregate, records), cautions)


def is_outdated(model_file: Path) -> bool:
    """Whether a model still lies in its study folder, and that study has changed since."""
    place = model_file.resolve().parent
    study = place.parent.name
    if place.parts[-3:] != layout.prediction(study).parts:
        return False
    with suppress(InputError):  # a folder that cannot be read says nothing about the model
        folder = _read(place.parents[2])
        if not missing_files(folder):
            return study not in folder.studies or not _is_current(folder, "predict", study)
    return False


def _read(path: Path) -> StudyFolder:
    folder = read_folder(path, last_choices(path)[0])
    if folder.faults:
        raise InputError(*folder.faults)
    return folder


def _is_current(folder: StudyFolder, rule: str, study: str) -> bool:
    with chdir(folder.path):
        plan = Plan(replace(folder, path=Path()))
        return Freshness(plan).is_current(plan.job(rule, study))


def _chosen_study(folder: StudyFolder, name: str | None, kind: str) -> str:
    kinds = {name: PureWindowsPath(own.settings.kind).name for name, own in folder.studies.items()}
    if name is not None:
        if name not in kinds:
            raise InputError(f"--study: there is no '{name}'. {suggest(name, kinds)}")
        kinds = {name: kinds[name]}
    suitable = [own for own in kinds if kinds[own] == kind]
    if not suitable:
        others = listed([f"{own} is of the kind {kinds[own]}" for own in kinds])
        raise InputError(
            f"{folder.path}: the model is for studies of the kind {kind}, but {others}."
        )
    if len(suitable) > 1:
        raise InputError(f"{folder.path}: the model suits {listed(suitable)}. Choose with --study.")
    return suitable[0]

"""A study folder, read and validated."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from cohort.config.base import StudySettings
from cohort.config.records_sheet import local_path, read_records
from cohort.config.rows import RecordRow, SheetRow, Window
from cohort.config.sweep import CombinationValidator, combinations_of, grid_of
from cohort.config.top_level import TopLevel
from cohort.config.validation import Validator
from cohort.config.windows_sheet import read_windows
from cohort.config.yaml_file import merged, read_yaml
from cohort.corrections.files import FOLDER as CORRECTIONS
from cohort.corrections.files import Corrections, file_of, read_corrections
from cohort.errors import InputError, suggest, warn
from cohort.io.sheets.cells import column_key
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.last_run import last_own_code
from cohort.pipeline.folder.own_code import (
    Declared,
    as_declared,
    declared_by_running,
    declared_last,
    keys_of_own_code,
)
from cohort.provenance.digests import digest
from cohort.provenance.variants import variant
from cohort.studies.kinds import kind_names, settings_model
from cohort.studies.own.code import entry_files, features_in, installed


@dataclass(frozen=True)
class Study:
    name: str
    settings: StudySettings
    records: list[RecordRow]
    windows: list[Window] | None
    """From the windows sheet, if there is one."""
    sheets: dict[str, Any]
    own: Declared
    swept_keys: list[str] = field(default_factory=list)
    combinations: list["Study"] = field(default_factory=list)
    """The study as its sweep varies it, less the combination that equals its own settings."""
    swept_code: list[Declared] = field(default_factory=list)
    """The user's code with each spelling of its keys that the sweep gave it."""

    @property
    def sweeps_own_code(self) -> bool:
        return any(key in self.own.settings for key in self.swept_keys)

    def values_of(self, keys: Sequence[str]) -> dict[str, Any]:
        """As they were checked, and with the defaults that depend on the sheets."""
        values = self.settings_for("chapter")
        return {key: values.get(key) for key in keys}

    def settings_for(self, stage: str) -> dict[str, Any]:
        settings = self.settings.for_stage(stage)
        if stage in ("select_windows", "measure", "chapter") and self.own.code_for(stage):
            settings = self.own.settings | settings
        return settings

    def decided_by(self, stage: str) -> list[Any]:
        """All the settings that can tell two combinations' work in this stage apart."""
        selecting: list[Any] = [self.settings_for("select_windows"), self.settings.windows]
        measuring: list[Any] = [self.settings_for("measure")]
        return {
            "select_windows": selecting,
            "measure": measuring,
            "aggregate": [*selecting, *measuring, self.settings_for("aggregate")],
        }[stage]

    @cached_property
    def sheet_rows(self) -> list[SheetRow]:
        return [SheetRow(r.record, r.subject, r.group, r.covariates) for r in self.records]


@dataclass(frozen=True)
class StudyFolder:
    path: Path
    settings: TopLevel
    records: list[RecordRow]
    studies: dict[str, Study]
    faults: list[str]
    """If there are any, the rest is only as much as could be read."""
    corrections: dict[str, Corrections] = field(default_factory=dict)

    @property
    def own_code(self) -> dict[str, Declared]:
        """By study and, where a sweep gives that code other keys, by study and keys."""
        declared = {name: study.own for name, study in self.studies.items() if study.own.code}
        for name, study in self.studies.items():
            declared |= {_with_keys(name, own.code[0].given): own for own in study.swept_code}
        return declared

    @cached_property
    def edits(self) -> dict[str, list[dict[str, Any]]]:
        """For each corrected record, the edits that bear on results."""
        effective = {record: own.effective for record, own in self.corrections.items()}
        return {record: edits for record, edits in effective.items() if edits}


def _with_keys(study: str, own_keys: Mapping[str, Any]) -> str:
    return variant(study, digest(own_keys))


def require_config(path: Path) -> Path:
    if not (file := path / layout.CONFIG).is_file():
        raise InputError(f"{file}: no such file. Make a study folder with 'cohort init'.")
    return file


def read_folder(path: Path, overrides: Mapping[str, Any], *, run_code: bool = False) -> StudyFolder:
    """Read on past each fault, so that all can be shown at once.

    A user's own code is run only with `run_code`, since the folder may be a stranger's.
    """
    config_file = require_config(path)
    document = read_yaml(config_file)
    values = merged(document.values, overrides)
    validator = Validator(config_file, document, overrides, faults=[])
    top = validator.validate(TopLevel, values, ()) or _usable_part(values)

    records: list[RecordRow] = []
    try:
        records = read_records(path / local_path(top.records), path, validator.faults)
    except InputError as error:
        validator.faults += error.faults
    studies = {}
    for name, given in top.studies.items():
        try:
            if study := _read_study(name, given, path, records, validator, run_code):
                studies[name] = _with_sweep(study, given, path, records, validator, run_code)
        except InputError as error:
            validator.faults += error.faults
    for file in top.rules:
        if not (path / local_path(file)).is_file():
            validator.complain(("rules",), f"there is no file '{file}' in the study folder.")
    corrections = _read_corrections(path, records, validator.faults)
    faults = list(dict.fromkeys(validator.faults))
    return StudyFolder(path, top, records, studies, faults, corrections)


def _read_corrections(
    path: Path, records: list[RecordRow], faults: list[str]
) -> dict[str, Corrections]:
    names, found = {row.record for row in records}, {}
    for file in sorted((path / CORRECTIONS).glob("[!.]*.json")):
        try:
            own = read_corrections(file)
        except InputError as error:
            faults += error.faults
            continue
        if file != path / file_of(own.record):
            faults.append(
                f"{file}: holds corrections of '{own.record}', "
                f"so its name must be {file_of(own.record).name}."
            )
        elif own.record in names:
            found[own.record] = own
        elif records:
            warn(
                f"{file}: the sheet has no record '{own.record}', so these corrections are not used."
            )
    return found


def _usable_part(values: Mapping[str, Any]) -> TopLevel:
    usable: dict[str, Any] = {"studies": {}}
    for key, kind in (("records", str), ("studies", dict)):
        if isinstance(values.get(key), kind):
            usable[key] = values[key]
    return TopLevel.model_construct(**usable)


def _read_study(
    name: str,
    given: Any,
    path: Path,
    records: list[RecordRow],
    validator: Validator,
    run_code: bool,
) -> Study | None:
    keys = ("studies", name)
    if not re.fullmatch(layout.STUDY_NAME, name) or name.lower() in layout.RESERVED_NAMES:
        validator.complain(
            keys,
            "this name becomes a folder. Start it with a letter or digit, go on with those, "
            f"'_' or '-', and avoid {', '.join(layout.RESERVED_NAMES)}.",
        )
    if (own_names := _own_names(given, validator, keys)) is None:
        return None
    model, own = settings_model(given["kind"]), Declared()
    if own_names:
        for own_name in own_names:
            entry_files(own_name, path)
        if run_code:
            own = declared_by_running(own_names, model, given, validator, keys, path)
        else:
            last = last_own_code(path)
            own_keys = keys_of_own_code(given, model, as_declared(last.get(name)).settings)
            stored = last.get(_with_keys(name, own_keys), last.get(name))
            own = declared_last(own_names, own_keys, as_declared(stored))
        given = {key: value for key, value in given.items() if key not in own.code[0].given}
    settings = validator.validate(model, given, keys)

    windows = None
    if records and isinstance(given.get("windows"), str):
        subjects = {row.record: row.subject for row in records}
        windows = read_windows(path / local_path(given["windows"]), subjects)
    if settings is None or not records:
        return None
    try:
        chosen = _select(records, settings.select)
        if windows is not None:
            names = {row.record for row in chosen}
            windows = [window for window in windows if window.record in names]
            if not windows:
                raise ValueError("the windows sheet names none of the selected records.")
        settings = settings.resolved(chosen, windows)
        settings = settings.with_covariates_named(chosen, features_in(own.code))
        settings.check_prediction(chosen, windows, features_in(own.code))
        return Study(name, settings, chosen, windows, settings.read_sheets(path, chosen), own)
    except InputError:  # a ValueError too, but one that names its own place
        raise
    except ValueError as error:
        validator.complain(keys, str(error))
        return None


def _with_sweep(
    study: Study,
    given: Mapping[str, Any],
    path: Path,
    records: list[RecordRow],
    validator: Validator,
    run_code: bool,
) -> Study:
    """Each combination is read and checked as the study itself was."""
    try:
        grid = grid_of(study.settings)
    except ValueError as error:
        validator.complain(("studies", study.name, "sweep"), str(error))
        return study
    fixed = {key: value for key, value in given.items() if key not in ("sweep", "prediction")}

    def read(values: Mapping[str, Any], savings: Mapping[str, Any]) -> Study | None:
        own = CombinationValidator(**vars(validator), combination=values)
        return _read_study(study.name, {**fixed, **savings, **values}, path, records, own, run_code)

    keys, combinations, code = list(grid), [], []
    known = [study.values_of(keys)]
    for values in combinations_of(grid):
        other = read(values, {})
        if other and study.settings.sweep_savings and not _measures_alike(other, study):
            other = read(values, study.settings.sweep_savings)
        if other and other.own != study.own:
            code.append(other.own)
        if other and other.values_of(keys) not in known:
            known.append(other.values_of(keys))
            combinations.append(other)
    return replace(study, swept_keys=keys, combinations=combinations, swept_code=code)


def _measures_alike(one: Study, other: Study) -> bool:
    return all(one.decided_by(s) == other.decided_by(s) for s in ("select_windows", "measure"))


def _own_names(given: Any, validator: Validator, keys: tuple[str, ...]) -> list[str] | None:
    """Return the user's own kind, if it is one, and extra features; or None after a complaint."""
    if not isinstance(given, Mapping) or given.get("kind") is None:
        validator.complain((*keys, "kind"), f"is missing. {suggest('', kind_names())}")
        return None
    extras = given.get("extra_features") or []
    extras = extras if isinstance(extras, list) else [extras]
    named = [("extra_features", name) for name in extras]
    if given["kind"] not in kind_names():
        named.insert(0, ("kind", given["kind"]))
    for key, name in named:
        if not isinstance(name, str) or not (name.endswith(".py") or name in installed()):
            choices = [*installed(), *(kind_names() if key == "kind" else [])]
            hint = suggest(str(name), choices) if choices else "Name a file that ends in .py."
            validator.complain((*keys, key), f"there is no '{name}'. {hint}")
            return None
    return [name for _, name in named]


def _select(records: list[RecordRow], wanted: Mapping[str, list[str]]) -> list[RecordRow]:
    columns = {column_key(name): name for name in records[0].cells}
    chosen = records
    for name, values in wanted.items():
        if (column := columns.get(column_key(name))) is None:
            hint = suggest(name, columns)
            raise ValueError(f"select: the records sheet has no column '{name}'. {hint}")
        present = {row.cells[column] for row in records}
        for value in values:
            if value not in present:
                hint = suggest(value, present)
                raise ValueError(f"select: no record has {name} '{value}'. {hint}")
        chosen = [row for row in chosen if row.cells[column] in values]
    if not chosen:
        raise ValueError("select: no record meets all the conditions. Loosen one.")
    return chosen

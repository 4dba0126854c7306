"""What a study's own code declares: found by running it, or else as the last run found it."""

import inspect
import json
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from cohort.config.base import SettingsModel, StudySettings
from cohort.config.validation import Validator
from cohort.errors import InputError
from cohort.provenance.differences import differing_keys
from cohort.report.wording import Feature
from cohort.studies.interface import WINDOW_COLUMNS
from cohort.studies.own.code import NULL_REASONS, OwnCode, load

_COLUMNS_OF_EVERY_STUDY = ("subject", "group", NULL_REASONS, *WINDOW_COLUMNS)


@dataclass(frozen=True)
class Declared:
    code: list[OwnCode] = field(default_factory=list)
    settings: dict[str, Any] = field(default_factory=dict)
    """The keys of config.yaml that are this code's, checked, and with the defaults."""

    def code_for(self, rule: str) -> list[OwnCode]:
        """The code that a rule's jobs depend on."""
        if rule == "select_windows":
            return [code for code in self.code if code.chooses_windows]
        return self.code


def keys_of_own_code(
    given: Mapping[str, Any], kind: type[StudySettings], declared: Collection[str]
) -> dict[str, Any]:
    """Those of a study's keys that are not its kind's. `declared` are the code's own settings."""
    of_the_kind = set(kind.model_fields) - set(declared)
    return {key: value for key, value in given.items() if key not in of_the_kind}


def declared_by_running(
    names: Sequence[str],
    kind: type[StudySettings],
    given: Mapping[str, Any],
    validator: Validator,
    keys: tuple[str, ...],
    folder: Path,
) -> Declared:
    columns = {*_COLUMNS_OF_EVERY_STUDY, *kind.columns, *kind.added_columns}
    taken_keys = {*kind.model_fields, *dir(kind)} - set(kind.left_to_own_code)
    codes, models = [], []
    for name in names:
        module, files = load(name, folder)
        code = _described(name, module, is_kind=name == given["kind"])
        codes.append(replace(code, further_files=files))
        model = getattr(module, "Settings", SettingsModel)
        if not (inspect.isclass(model) and issubclass(model, SettingsModel)):
            raise InputError(f"{name}: Settings must be a class that inherits cohort.Settings.")
        for noun, own, taken in (
            ("feature", code.features, columns),
            ("setting", model.model_fields, taken_keys),
        ):
            if clashes := sorted(taken & set(own)):
                raise InputError(
                    f"{name}: the {noun} '{clashes[0]}' is the study's already. Rename it."
                )
            taken |= set(own)
        if model.model_fields:
            models.append(model)
    # Checked as one model, so that a mistyped key is compared with every known one.
    if (checked := validator.validate(type("Settings", (*models, kind), {}), given, keys)) is None:
        raise InputError  # the validator has the faults
    declared = {key for model in models for key in model.model_fields}
    settings = json.dumps(
        checked.model_dump(exclude=set(kind.model_fields) - declared), default=_plain
    )
    codes = [replace(code, given=keys_of_own_code(given, kind, declared)) for code in codes]
    return Declared(codes, json.loads(settings, parse_constant=str))


def _plain(value: Any) -> Any:
    """A set's order differs from one process to the next, and would look like a change."""
    is_set = isinstance(value, set | frozenset)
    return sorted(value, key=str) if is_set else to_jsonable_python(value, serialize_unknown=True)


def as_declared(stored: Any) -> Declared:
    try:
        return TypeAdapter(Declared).validate_python(stored)
    except ValidationError:
        return Declared()


def declared_last(names: Sequence[str], given: Mapping[str, Any], last: Declared) -> Declared:
    """Whatever has changed since is taken unchecked, which is enough to show the study as stale."""
    known = {code.name: code for code in last.code}
    codes = [known.get(name, OwnCode(name, False, "", {}, False)) for name in names]
    changed = {key: given.get(key) for key in differing_keys(codes[0].given, given)}
    return Declared([replace(c, given=dict(given)) for c in codes], last.settings | changed)


def _described(name: str, module: ModuleType, *, is_kind: bool) -> OwnCode:
    if not callable(getattr(module, "measure", None)):
        raise InputError(f"{name}: has no function measure(window, settings). Add one.")
    try:
        features = TypeAdapter(dict[str, Feature]).validate_python(getattr(module, "FEATURES", {}))
    except ValidationError:
        features = {}
    if not features or not all(re.fullmatch(r"[A-Za-z]\w*", key) for key in features):
        raise InputError(
            f"{name}: needs FEATURES, a dict from column names to labels and units, "
            "such as {'rate_bpm': cohort.Feature('Heart rate', 'beats/min')}."
        )
    chooses_windows = is_kind and callable(getattr(module, "windows", None))
    return OwnCode(name, is_kind, inspect.getdoc(module) or "", features, chooses_windows)

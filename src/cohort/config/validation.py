"""Validation errors as messages that name the file, the line and the remedy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cohort.config.yaml_file import Document
from cohort.errors import InputError, suggest

Model = TypeVar("Model", bound=BaseModel)


@dataclass
class Validator:
    """Collects the faults of one config file and the overrides laid on it."""

    path: Path
    document: Document
    overrides: Mapping[str, Any]
    faults: list[str]

    def validate(self, model: type[Model], values: Any, keys: tuple[str, ...]) -> Model | None:
        try:
            return model.model_validate(values)
        except ValidationError as invalid:
            for error in invalid.errors():
                self.complain((*keys, *map(str, error["loc"])), _explain(error, model))
            return None

    def complain(self, keys: tuple[str, ...], message: str) -> None:
        self.faults.append(f"{self._place(keys)}: {'.'.join(keys)}: {message}")

    def _place(self, keys: tuple[str, ...]) -> str:
        overridden: Any = self.overrides
        for key in keys:
            if isinstance(overridden, Mapping):
                overridden = overridden.get(key)
        lines = self.document.lines
        if overridden is not None and not (isinstance(overridden, Mapping) and keys in lines):
            return "--set"
        known = [keys[:n] for n in range(len(keys), 0, -1) if keys[:n] in lines]
        return f"{self.path}, line {lines[known[0]]}" if known else str(self.path)


def from_keywords(model: type[Model], keywords: Mapping[str, Any]) -> Model:
    """Check the settings that a Python function was given."""
    plain = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in keywords.items()}
    try:
        return model.model_validate(plain)
    except ValidationError as invalid:
        raise InputError(
            *(": ".join([*map(str, e["loc"][:1]), _explain(e, model)]) for e in invalid.errors())
        ) from None


def _explain(error: ErrorDetails, model: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        owner: Any = model
        for key in error["loc"][:-1]:
            is_mapping = get_origin(owner) is dict
            owner = get_args(owner)[1] if is_mapping else owner.model_fields[key].annotation
        return f"unknown key. {suggest(str(error['loc'][-1]), owner.model_fields)}"
    if error["type"] == "missing":
        return "is missing. Add it."
    if error["type"] == "value_error":
        return f"{str(error['ctx']['error']).removesuffix('.')}."
    if error["type"] in ("dict_type", "model_type"):
        return "should hold indented 'key: value' lines."
    given = error["input"]
    rule = re.sub(r"^\w+ |, unable to parse.*| after validation.*", "", error["msg"])
    hint = " Use a decimal point." if re.fullmatch(r"\d+,\d+", str(given)) else ""
    return f"{rule}, but is {'empty' if repr(given) in ('None', '{}', '[]') else repr(given)[:60]}.{hint}"

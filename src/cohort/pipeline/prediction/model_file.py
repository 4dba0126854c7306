"""A final model as plain JSON: all that scoring by hand takes, and no person's values."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cohort.errors import InputError
from cohort.io.results.atomic import write_text
from cohort.io.results.stamps import KEY, stamp_metadata
from cohort.provenance.digests import digest

FORMAT, FORMAT_VERSION = "cohort.model", 1
_RECIPE = (
    "For each feature take z = (value - mean) / sd, or 0 if the value is missing, and limit z to "
    "between -clip_sd and clip_sd. The log-odds are the intercept plus the sum of coefficient * z. "
    "Average them over a person's windows. Then risk = 1 / (1 + exp(-log-odds)), and the "
    "prediction is positive if risk >= threshold."
)
_OUTSIDE_THE_CHECKSUM = ("checksum", "fingerprints")


class _Part(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class Term(_Part):
    name: str
    label: str
    unit: str
    mean: float
    sd: float = Field(gt=0)
    coefficient: float


class Classes(_Part):
    column: str
    negative: list[str]
    positive: list[str]


class Training(_Part):
    n_negative: int
    n_positive: int
    n_windows: int
    leads: list[str]
    rates_hz: list[float]
    selected_by: list[str]
    """Columns of the sheet that chose the training rows. Their values could name somebody."""


class Stage(_Part):
    settings: dict[str, Any]
    code_sha256: str


class Fingerprints(_Part):
    """Salted hashes, by which those in the training set are known again."""

    subjects: list[str]
    recordings: list[str]


class StoredModel(_Part):
    task: str
    kind: str
    simulated: bool
    classes: Classes
    rows: dict[str, list[str]]
    """The columns of the features table that pick its rows, each with the values to keep."""
    features: list[Term] = Field(min_length=1)
    clip_sd: float = Field(gt=0)
    intercept: float
    prevalence: float = Field(gt=0, lt=1)
    threshold: float = Field(gt=0, lt=1)
    site_column: str | None
    training: Training
    measured_with: dict[str, Stage]
    salt: str
    fingerprints: Fingerprints | None = None
    """Whoever shares the model may delete them."""


def write_model(model: StoredModel, path: Path) -> None:
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "how_to_score": _RECIPE}
    content |= model.model_dump(mode="json")
    content |= {key: json.loads(stamp) for key, stamp in stamp_metadata().items()}
    content["checksum"] = _checksum(content)
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_model(path: Path) -> tuple[StoredModel, dict[str, Any]]:
    """Return the model and its stamp."""
    where = "Models lie in results/STUDY/prediction, and end in .model.json."
    if not path.is_file():
        raise InputError(f"{path}: {'is a folder' if path.is_dir() else 'no such file'}. {where}")
    try:
        content = json.loads(path.read_bytes())
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is no JSON, or is cut short. {where}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path}: is no model of cohort's. {where}")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads up to "
            f"{FORMAT_VERSION}. Upgrade cohort."
        )
    try:
        model = StoredModel.model_validate(content)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(f"{path}: is damaged at '{place}': {fault['msg']}.") from None
    if content.get("checksum") != _checksum(content):
        raise InputError(
            f"{path}: was edited or damaged, since it does not match its checksum. "
            "Take the file that 'cohort run' wrote."
        )
    return model, content.get(KEY, {})


def _checksum(content: dict[str, Any]) -> str:
    """Of the values alone, so it survives a program that indents anew or writes 4.0 as 4."""
    covered = {key: value for key, value in content.items() if key not in _OUTSIDE_THE_CHECKSUM}
    return digest(json.loads(json.dumps(covered), parse_int=float))

"""What a preset gives, and the list of presets."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path

from cohort.errors import InputError, suggest

DATASETS = ("afpdb",)


@dataclass(frozen=True)
class Preset:
    config: str
    sheets: dict[str, list[dict[str, object]]]
    """Rows by file name; `records.csv` is one of them."""
    notes: list[str] = field(default_factory=list)


def build_preset(dataset: str, data: Path) -> Preset:
    """Describe whichever records of a database lie in the folder `data`."""
    if dataset not in DATASETS:
        raise InputError(f"--dataset: there is no preset '{dataset}'. {suggest(dataset, DATASETS)}")
    if not data.is_dir():
        raise InputError(f"--data: {data} is not a folder.")
    build: Callable[[Path], Preset] = import_module(f"cohort.datasets.{dataset}").build
    preset = build(data.resolve())
    if not preset.sheets["records.csv"]:
        raise InputError(
            f"--data: {data} holds no record of {dataset}. Give the folder with its .hea files."
        )
    return preset

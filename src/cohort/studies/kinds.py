"""Finding the code of a study kind.

A built-in kind is a folder here with a `settings.py`; nothing else names it. Any other kind is a
user's own, for which `defaults` stands in at every stage.
"""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from cohort.config.base import SettingsModel, StudySettings
from cohort.fingerprint import module_files
from cohort.report.wording import Feature

_HERE = Path(__file__).resolve().parent
_MODULE_BY_STAGE = {
    "select_windows": "windows",
    "measure": "measure",
    "aggregate": "aggregate",
    "test": "contrasts",
    "model": "contrasts",
    "figures": "figures",
    "quality": "quality",
    "chapter": "chapter",
}


@cache
def kind_names() -> list[str]:
    return sorted(file.parent.name for file in _HERE.glob("*/settings.py"))


def settings_model(kind: str) -> type[StudySettings]:
    model: type[StudySettings] = import_module(_module(kind, "settings")).Settings
    return model


@cache
def stage_files(kind: str, stage: str) -> list[Path]:
    names = (_module(kind, name) for name in ("settings", _MODULE_BY_STAGE.get(stage, "settings")))
    return [module_files(_HERE.parents[1], name)[-1] for name in names]


def load_stage(kind: str, stage: str, settings: dict[str, Any]) -> tuple[Any, SettingsModel]:
    """Return the kind's module for a stage, and the settings that it is to be given."""
    module = import_module(_module(kind, _MODULE_BY_STAGE[stage]))
    return module, settings_model(kind).stage_model(stage).picked_from(settings)


def features_of_kind(kind: str) -> dict[str, Feature]:
    return dict(import_module(_module(kind, "features")).FEATURES)


def _module(kind: str, name: str) -> str:
    has_its_own = kind in kind_names() and (_HERE / kind / f"{name}.py").is_file()
    return f"cohort.studies.{kind}.{name}" if has_its_own else "cohort.studies.defaults"

"""Finding study kinds. A kind is a folder here with a `settings.py`; nothing else names it."""

from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from cohort.config.base import SettingsModel, StudySettings

_HERE = Path(__file__).resolve().parent
_MODULE_BY_STAGE = {
    "select_windows": "windows",
    "measure": "measure",
    "aggregate": "aggregate",
    "test": "contrasts",
    "figures": "figures",
    "quality": "quality",
    "chapter": "chapter",
}


@cache
def kind_names() -> list[str]:
    return sorted(file.parent.name for file in _HERE.glob("*/settings.py"))


def settings_model(kind: str) -> type[StudySettings]:
    model: type[StudySettings] = import_module(f"cohort.studies.{kind}.settings").Settings
    return model


def stage_files(kind: str, stage: str) -> list[Path]:
    return [
        _HERE / kind / f"{module}.py"
        for module in {"settings", _MODULE_BY_STAGE.get(stage, "settings")}
    ]


def load_stage(kind: str, stage: str, settings: dict[str, Any]) -> tuple[Any, SettingsModel]:
    """Return the kind's module for a stage, and the settings that it is to be given."""
    module = import_module(f"cohort.studies.{kind}.{_MODULE_BY_STAGE[stage]}")
    return module, settings_model(kind).stage_model(stage).model_validate(settings)


def feature_labels(kind: str) -> dict[str, str]:
    features = import_module(f"cohort.studies.{kind}.features").FEATURES
    return {name: feature.with_unit for name, feature in features.items()}

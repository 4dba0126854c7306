"""What the last run was asked for beyond config.yaml, so that `cohort verify` can judge it by that."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cohort.io.results.atomic import read_json, write_json
from cohort.provenance.receipts import FOLDER, FORMAT_VERSION

_FILE = FOLDER / "_last_run.json"
_ONLY_STUDIES = "_only_studies"


def as_config(overrides: Mapping[str, Any], studies: Sequence[str]) -> dict[str, Any]:
    """Return what Snakemake is given as its `config`."""
    return {**overrides, **({_ONLY_STUDIES: list(studies)} if studies else {})}


def split_config(config: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    overrides = dict(config)
    return overrides, overrides.pop(_ONLY_STUDIES, [])


def record_last_run(config: Mapping[str, Any]) -> None:
    if not _FILE.exists() or last_config(Path()) != config:
        write_json(_FILE, {"format_version": FORMAT_VERSION, "config": dict(config)})


def last_config(study_folder: Path) -> dict[str, Any]:
    try:
        return dict(read_json(study_folder / _FILE)["config"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}

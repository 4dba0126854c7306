"""What the last run knew beyond config.yaml, so that `cohort verify` can judge it by that.

That is its `--set` and `--study`, and what the user's own code declared, which `verify` never runs.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cohort.io.results.atomic import read_json, write_json
from cohort.provenance.digests import digest
from cohort.provenance.receipts import FOLDER, FORMAT_VERSION

_FILE = FOLDER / "_last_run.json"
_ONLY_STUDIES = "_only_studies"


def as_config(overrides: Mapping[str, Any], studies: Sequence[str]) -> dict[str, Any]:
    """Return what Snakemake is given as its `config`."""
    return {**overrides, **({_ONLY_STUDIES: list(studies)} if studies else {})}


def split_config(config: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    overrides = dict(config)
    return overrides, overrides.pop(_ONLY_STUDIES, [])


def record_last_run(config: Mapping[str, Any], own_code: Mapping[str, Any]) -> None:
    content = {"format_version": FORMAT_VERSION, "config": config, "own_code": own_code}
    if digest(content) != digest(_read(Path())):
        write_json(_FILE, content)


def last_choices(study_folder: Path) -> tuple[dict[str, Any], list[str]]:
    """Return the last run's overrides, and the studies that it chose."""
    return split_config(_read(study_folder).get("config", {}))


def last_own_code(study_folder: Path) -> dict[str, Any]:
    return dict(_read(study_folder).get("own_code", {}))


def _read(study_folder: Path) -> dict[str, Any]:
    try:
        return dict(read_json(study_folder / _FILE))
    except (OSError, ValueError, TypeError):
        return {}

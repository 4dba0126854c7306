"""A job file: all that one job depends on, besides the outputs of earlier jobs.

The file is named after its content and is an input of its rule. So Snakemake reruns a job when,
and only when, its settings, data or code differ, whatever the dates of the files.
"""

import hashlib
import json
import sys
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from cohort.io.atomic import read_json, write_text
from cohort.pipeline import layout
from cohort.provenance.code import Code


@dataclass(frozen=True)
class Job:
    rule: str
    code: Code
    study: str = ""
    kind: str = ""
    batch: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)
    needs: list[str] = field(default_factory=list)
    """Outputs of earlier jobs."""

    @cached_property
    def file(self) -> Path:
        """Write the job file, unless it is there, and return its path."""
        text = json.dumps(vars(self), sort_keys=True)
        folder = layout.STATE / "jobs" / self.rule / self.study / self.batch
        path = folder / f"{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"
        if not path.exists():
            write_text(path, text)
        return path

    @property
    def inputs(self) -> dict[str, str | list[str]]:
        return {"job": str(self.file), "needs": self.needs}


def current_job() -> Job:
    """Read the job file that a script was started with."""
    path = Path(sys.argv[1])
    # A job file that outlived its outputs would look older than those that replace them.
    for earlier in path.parent.glob("[!.]*.json"):
        if earlier != path:
            earlier.unlink(missing_ok=True)
    return Job(**read_json(path))

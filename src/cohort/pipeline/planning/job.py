"""A job: all that it depends on, and one hash of that."""

from contextvars import ContextVar
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from cohort.fingerprint import Code
from cohort.pipeline.folder import layout
from cohort.provenance.digests import digest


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
    upstream: dict[str, str] = field(default_factory=dict)
    """The names and keys of those jobs."""
    stamp: dict[str, Any] = field(default_factory=dict)
    """For the inside of its tables and figures. It follows from the rest."""

    @property
    def name(self) -> str:
        return layout.job_name(self.rule, self.study, self.batch)

    @property
    def outputs(self) -> list[Path]:
        return layout.outputs(self.rule, self.study, self.batch)

    @cached_property
    def key(self) -> str:
        """A recording counts by its content, so it may move to another folder."""
        data = dict(self.data)
        if isinstance(data.get("records"), list):
            data["records"] = [placeless(entry) for entry in data["records"]]
        return digest({**self.to_json(), "data": data, "stamp": None})

    def to_json(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)}


def placeless(entry: dict[str, Any]) -> dict[str, Any]:
    """Return a record's entry with its files' names in place of their paths."""
    source = dict(entry["source"])
    del source["path"]  # any of a record's files may stand for it, and they are listed
    source["activations"] = source["activations"] and source["activations"].rpartition("/")[2]
    for key in ("annotations", "reference"):
        source[key] = [name.rpartition("/")[2] for name in source[key]]
    return {
        "source": source,
        "files": [[path.rpartition("/")[2], sha] for path, sha in entry["files"]],
    }


running_job: ContextVar[Job] = ContextVar("running_job")


def current_job() -> Job:
    """Return the job that a script was started for."""
    return running_job.get()

"""A job: all that it depends on, and one hash of that. Each file of `stages` defines one kind."""

import inspect
import json
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import TypeAdapter

from cohort.config.rows import RecordSource
from cohort.fingerprint import Code, fingerprint
from cohort.pipeline.folder import layout
from cohort.provenance.digests import digest, hash_list
from cohort.provenance.variants import is_variant, serves_a_combination, stage_of
from cohort.studies.kinds import stage_files
from cohort.studies.own.code import OwnCode

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

Reads = dict[str, list[Path]]
"""The names of earlier jobs, each with those of its outputs that are read."""
Change = tuple[str, str]
"""A phrase, and one of the things that it applies to, or ''."""


@dataclass(frozen=True)
class HashedRecord:
    source: RecordSource
    files: list[tuple[str, str | None]]
    """Each file's path and hash, which is None if it cannot be read."""

    @property
    def record(self) -> str:
        return self.source.record

    @property
    def hashes(self) -> dict[str, Any]:
        return hash_list(sha for _, sha in self.files)

    def placeless(self) -> dict[str, Any]:
        """With the files' names in place of their paths, so that recordings may be moved."""
        source = dict(vars(self.source))
        del source["path"]  # any of a record's files may stand for it, and they are listed
        source["activations"] = source["activations"] and _name(source["activations"])
        for key in ("annotations", "reference"):
            source[key] = [_name(path) for path in source[key]]
        return {"source": source, "files": [(_name(path), sha) for path, sha in self.files]}


def _name(path: str) -> str:
    return path.rpartition("/")[2]


@dataclass(frozen=True, kw_only=True)
class Job:
    """A stage adds the fields that its work needs. The plan fills in those below."""

    rule: ClassVar[str]
    runs_own_code: ClassVar[bool] = False
    study: str = ""
    batch: str = ""
    kind: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    own_code: list[OwnCode] = field(default_factory=list)
    code: Code = field(default_factory=Code)
    upstream: dict[str, str] = field(default_factory=dict)
    """The names and keys of the jobs that it reads from."""
    stamp: dict[str, Any] = field(default_factory=dict)
    """For the inside of its tables and figures. It follows from the rest."""

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        """Return the job with its stage's own fields."""
        return cls()

    def reads(self) -> Reads:
        return {}

    def run(self) -> None:
        raise NotImplementedError

    def changes_since(self, before: Mapping[str, Any]) -> Iterator[Change]:
        """Say how the stage's fields differ from the `data` of a receipt, of any release."""
        yield from ()

    @property
    def name(self) -> str:
        return layout.job_name(self.rule, self.study, self.batch)

    @property
    def serves_a_combination(self) -> bool:
        return serves_a_combination(self.rule, self.study)

    @property
    def outputs(self) -> list[Path]:
        return layout.outputs(self.rule, self.study, self.batch)

    @cached_property
    def needs(self) -> list[str]:
        return [path.as_posix() for paths in self.reads().values() for path in paths]

    def present_code(self) -> Code:
        """The fingerprint of the stage's file, of the kind's part in it, and of their imports."""
        of_the_kind = stage_files(self.kind, stage_of(self.rule)) if self.kind else []
        own = [f for code in self.own_code if self.runs_own_code for f in code.files()]
        return fingerprint(Path(inspect.getfile(type(self))), *of_the_kind, *own)

    @cached_property
    def key(self) -> str:
        def plain(value: Any) -> Any:
            return value.placeless() if isinstance(value, HashedRecord) else vars(value)

        return digest({**self._content(), "stamp": None}, plain)

    def to_json(self) -> dict[str, Any]:
        """As a receipt stores it, with the stage's own fields under `data`."""
        return dict(json.loads(json.dumps(self._content(), default=vars)))

    @staticmethod
    def from_json(content: Mapping[str, Any]) -> "Job":
        return TypeAdapter(stage(content["rule"])).validate_python({**content, **content["data"]})

    def _content(self) -> dict[str, Any]:
        data = {own.name: getattr(self, own.name) for own in fields(self)}
        shared = {own.name: data.pop(own.name) for own in fields(Job)}
        return {"rule": self.rule, **shared, "needs": self.needs, "data": data}


@dataclass(frozen=True, kw_only=True)
class ReadsRecordings(Job):
    records: list[HashedRecord]


def stage(rule: str) -> type[Job]:
    """`select_windows` is the class `SelectWindows` of `stages/select_windows.py`."""
    module = import_module(f"cohort.pipeline.stages.{rule}")
    found: type[Job] = getattr(module, rule.title().replace("_", ""))
    return found


def outputs_of(rule: str, study: str = "", batches: Iterable[str] = ("",)) -> Reads:
    return {layout.job_name(rule, study, b): layout.outputs(rule, study, b) for b in batches}


def annotations_of(batches: Iterable[str]) -> Reads:
    return {layout.annotating_job(batch): [layout.annotated(batch)] for batch in sorted(batches)}


def aggregating_job(study: str) -> str:
    return layout.job_name("sweep_aggregate" if is_variant(study) else "aggregate", study)


def features_of(study: str) -> Reads:
    tables = [layout.table(study, "features"), layout.table(study, "records")]
    return {aggregating_job(study): tables}


def results_of(study: str, with_prediction: bool) -> Reads:
    predicted = outputs_of("predict", study) if with_prediction else {}
    inferred = outputs_of("test", study) | outputs_of("model", study)
    return outputs_of("aggregate", study) | inferred | predicted

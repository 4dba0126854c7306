"""The report, and the history: the settings and tests of each run that changed anything."""

import shutil
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from cohort.io.results.atomic import read_json, write_json, write_text
from cohort.io.results.stamps import embedded_stamp
from cohort.io.results.tables import read_table
from cohort.pipeline.folder import layout
from cohort.pipeline.planning.job import Change, Job, Reads, outputs_of
from cohort.provenance.differences import setting_changes
from cohort.provenance.receipts import FORMAT_VERSION
from cohort.report.changed_findings import changed_findings
from cohort.report.pages import report_page

if TYPE_CHECKING:
    from cohort.pipeline.planning.plan import Plan

_INPUTS = {
    "recordings": "The recordings",
    "sheet_rows": "The records sheet",
    "sheets": "A further sheet",
    "corrections": "The corrections",
}


@dataclass(frozen=True, kw_only=True)
class WriteReport(Job):
    rule = "write_report"
    studies: list[str]
    not_run: list[str]

    @classmethod
    def planned(cls, plan: "Plan", study: str, batch: str) -> Self:
        not_run = [name for name in plan.folder.studies if name not in plan.chosen]
        return cls(studies=plan.chosen, not_run=not_run)

    def reads(self) -> Reads:
        reads = {layout.job_name("chapter", s): [layout.chapter(s)] for s in self.studies}
        for study in self.studies:
            reads |= outputs_of("test", study)
        return reads

    def changes_since(self, before: Mapping[str, Any]) -> Iterator[Change]:
        if (before["studies"], before["not_run"]) != (self.studies, self.not_run):
            yield "the report's studies changed", ""

    def run(self) -> None:
        chapters = [read_json(layout.chapter(study)) for study in self.studies]
        changes = _record_run(self, chapters)
        write_text(layout.REPORT, report_page(chapters, not_run=self.not_run, changes=changes))


def _record_run(job: Job, chapters: Sequence[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Add this run, unless it is the last one over again. Return how each study differs from before."""
    entries = list(_entries())
    if entries and entries[-1][1]["key"] == job.key:
        entries.pop()
    else:
        _add(job, chapters)
    changes = []
    for chapter in chapters:
        study = chapter["study"]
        for folder, run in reversed(entries):
            if (folder / f"{study}.tests.parquet").is_file() and study in run["studies"]:
                changes.append(_compare(chapter, folder, run))
                break
    return changes


def _entries() -> Iterator[tuple[Path, dict[str, Any]]]:
    for folder in sorted(layout.HISTORY.glob("[0-9]*"), key=lambda folder: folder.name.zfill(12)):
        try:
            run = read_json(folder / "run.json")
        except (OSError, ValueError):
            continue
        if isinstance(run, dict) and {"key", "studies"} <= run.keys():
            yield folder, run


def _add(job: Job, chapters: Sequence[Mapping[str, Any]]) -> None:
    layout.HISTORY.mkdir(exist_ok=True)
    numbers = [int(folder.name) for folder in layout.HISTORY.iterdir() if folder.name.isdecimal()]
    with tempfile.TemporaryDirectory(dir=layout.STATE, prefix=".partial-") as scratch:
        entry = Path(scratch, "entry")
        run = {
            "format_version": FORMAT_VERSION,
            "key": job.key,
            "ended": datetime.now(UTC).isoformat(timespec="seconds"),
            "cohort": metadata.version("cardiac-cohort"),
            "annotation": chapters[0]["annotation"],
            "studies": {chapter["study"]: chapter["settings"] for chapter in chapters},
        }
        write_json(entry / "run.json", run)
        for study in run["studies"]:
            shutil.copyfile(layout.table(study, "tests"), entry / f"{study}.tests.parquet")
        shutil.move(entry, layout.HISTORY / f"{max(numbers, default=0) + 1:04d}")


def _compare(chapter: Mapping[str, Any], folder: Path, run: Mapping[str, Any]) -> dict[str, Any]:
    study = chapter["study"]
    files = folder / f"{study}.tests.parquet", layout.table(study, "tests")
    before, now = (embedded_stamp(file) or {} for file in files)
    causes = [
        *setting_changes(run["annotation"], chapter["annotation"], "annotation."),
        *setting_changes(run["studies"][study], chapter["settings"], ""),
        *(f"{name} changed" for key, name in _INPUTS.items() if before.get(key) != now.get(key)),
    ]
    if _software(before) != _software(now):
        causes.append("The code or a package changed")
    old_tests, new_tests = map(read_table, files)
    verdict, table, notable = changed_findings(old_tests, new_tests, chapter["labels"])
    when = f"{run['ended'][:10]}, {run['ended'][11:16]} UTC"
    return {
        "summary": f"{study}, since the last run ({when}): {verdict}.",
        "causes": [f"{cause}." for cause in causes],
        "table": table,
        "notable": notable,
    }


def _software(stamp: Mapping[str, Any]) -> list[Any]:
    stages = [stamp, *stamp.get("earlier_stages", {}).values()]
    return [(stage.get("code_sha256"), stage.get("packages")) for stage in stages]

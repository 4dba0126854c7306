"""Why jobs are out of date, in a few words each."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cohort.pipeline.folder import layout
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.job import Job, placeless
from cohort.provenance.differences import setting_changes
from cohort.provenance.receipts import Receipt, read_receipt, receipt_names

_MOST_NAMED = 3
Change = tuple[str, str]
"""A phrase, and one of the things that it applies to, or ''."""


def causes_of(stale: Sequence[Job], freshness: Freshness) -> list[str]:
    """Give the changes themselves, and not the jobs that only follow from them."""
    changes: list[Change] = []
    for job in stale:
        receipt = read_receipt(job.name)
        if job.rule == "correct" and (
            receipt is None or receipt.job["data"]["edits"] != job.data["edits"]
        ):
            changes.append(("corrections changed", job.data["records"][0]["source"]["record"]))
        if receipt is not None:
            changes += _changes(job, receipt, freshness)
        elif job.rule == "select_windows":
            changes.append(("has not run yet", f"study {job.study}"))
        elif job.rule == "predict":
            changes.append(("has not run yet", f"the prediction of {job.study}"))
    changes += _record_changes(stale, changes)
    if stale and not changes:
        changes = [("has not run yet, or was cut short", stale[0].name)]
    things: dict[str, list[str]] = defaultdict(list)
    for phrase, thing in dict.fromkeys(changes):
        things[phrase] += [thing] * bool(thing)
    return [f"{phrase}: {_some(own)}" if own else phrase for phrase, own in things.items()]


def _some(things: Sequence[str]) -> str:
    more = len(things) - _MOST_NAMED
    return ", ".join(things[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def _changes(job: Job, receipt: Receipt, freshness: Freshness) -> Iterator[Change]:
    old = receipt.job
    if receipt.key == job.key:
        gone = [path.as_posix() for path in job.outputs if not path.exists()]
        for path in gone or freshness.altered_outputs(receipt):
            yield "results missing or altered", path
        return
    prefix = f"studies.{job.study}." if job.study else "annotation."
    for change in setting_changes(old["settings"], job.settings, prefix):
        yield change, ""
    for name in _differing(old["code"]["files"], job.code["files"]):
        yield "code changed", name
    had, has = old["code"]["packages"], job.code["packages"]
    for name in _differing(had, has):
        yield "package changed", f"{name} {had.get(name, 'none')} to {has.get(name, 'none')}"
    if job.rule == "aggregate":
        yield from _sheet_changes(old["data"], job)
    elif job.rule == "select_windows" and old["data"]["sheet"] != job.data["sheet"]:
        yield "windows sheet changed", job.study
    elif job.rule == "select_windows":
        before, now = (
            {r for own in data["superseded"].values() for r in own}
            for data in (old["data"], job.data)
        )
        yield from (("corrections removed", record) for record in sorted(before - now))
    elif job.rule == "write_report" and old["data"] != job.data:
        yield "the report's studies changed", ""


def _differing(before: Mapping[str, Any], now: Mapping[str, Any]) -> list[str]:
    return sorted(name for name in {*before, *now} if before.get(name) != now.get(name))


def _sheet_changes(old: Mapping[str, Any], job: Job) -> Iterator[Change]:
    before, now = (
        {
            row["record"]: {"subject": row["subject"], "group": row["group"], **row["covariates"]}
            for row in rows
        }
        for rows in (old["sheet"], job.data["sheet"])
    )
    for record in _differing(before, now):
        if record in before and record in now:
            for column in _differing(before[record], now[record]):
                yield f"the sheet's {column} changed for", record
        else:
            yield f"records {'added' if record in now else 'removed'}", record
    for name in _differing(old["sheets"], job.data["sheets"]):
        yield f"{name} sheet changed", job.study


def _record_changes(stale: Sequence[Job], known: Sequence[Change]) -> Iterator[Change]:
    """Compared across batches, since one more record may split a batch."""
    jobs = [job for job in stale if job.rule == "annotate"]
    names = (
        [name for name in receipt_names() if layout.job_parts(name)[0] == "annotate"]
        if jobs
        else []
    )
    before = {
        entry["source"]["record"]: (placeless(entry), receipt.job["batch"])
        for receipt in filter(None, map(read_receipt, names))
        for entry in receipt.job["data"]["records"]
    }
    changed, moved = [], False
    for job in jobs:
        for entry in map(placeless, job.data["records"]):
            old, batch = before.get(entry["source"]["record"], (entry, job.batch))
            changed += [entry["source"]["record"]] * (old != entry)
            moved |= batch != job.batch
    for record in changed:
        yield "records changed", record
    if moved and not changed and not any(phrase.startswith("records") for phrase, _ in known):
        yield "the batches changed", ""

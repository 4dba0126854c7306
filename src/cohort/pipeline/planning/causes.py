"""Why jobs are out of date, in a few words each."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from cohort.config.rows import RecordSource
from cohort.pipeline.planning.freshness import Freshness
from cohort.pipeline.planning.job import Change, HashedRecord, Job, ReadsRecordings
from cohort.provenance.differences import differing_keys, setting_changes
from cohort.provenance.receipts import Receipt, read_receipt, receipts_in
from cohort.provenance.variants import study_of

_MOST_NAMED = 3


def causes_of(stale: Sequence[Job], freshness: Freshness) -> list[str]:
    """Give the changes themselves, and not the jobs that only follow from them."""
    changes: list[Change] = []
    for job in stale:
        if receipt := read_receipt(job.name):
            changes += _changes(job, receipt, freshness)
        elif job.rule == "correct":
            changes += job.changes_since({"edits": []})
        elif job.rule == "sweep_test":
            changes.append(
                ("has not run yet", f"combinations in the sweep of {study_of(job.study)}")
            )
        elif job.rule == "select_windows" and not job.serves_a_combination:
            changes.append(("has not run yet", f"study {job.study}"))
        elif job.rule == "predict":
            changes.append(("has not run yet", f"the prediction of {job.study}"))
    changes += list(_record_changes(stale, changes))
    if stale and not changes:
        changes = [("has not run yet, or was cut short", stale[0].name)]
    things: dict[str, list[str]] = defaultdict(list)
    for phrase, thing in dict.fromkeys(changes):
        things[phrase] += [thing] if thing else []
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
    study = study_of(job.study)
    prefix = f"studies.{study}." if study else "annotation."
    still_used = {key: value for key, value in old["settings"].items() if key in job.settings}
    for change in setting_changes(still_used, job.settings, prefix):
        yield change, ""
    if old["settings"] == job.settings and job.runs_own_code:
        for before, code in zip(old.get("own_code", []), job.own_code, strict=False):
            for key in differing_keys(before["given"], code.given):
                yield "written in another way", prefix + key
    for name in differing_keys(old["code"]["files"], job.code.files):
        yield "code changed", name
    had, has = old["code"]["packages"], job.code.packages
    for name in differing_keys(had, has):
        yield "package changed", f"{name} {had.get(name, 'none')} to {has.get(name, 'none')}"
    for phrase, thing in job.changes_since(old["data"]):
        yield phrase, study if thing == job.study else thing


def _record_changes(stale: Sequence[Job], known: Sequence[Change]) -> Iterator[Change]:
    """Compared across batches, since one more record may split a batch."""
    jobs = [job for job in stale if job.rule == "annotate" and isinstance(job, ReadsRecordings)]
    before = {
        old.record: (old.placeless(), receipt.job["batch"])
        for receipt in (receipts_in(rule="annotate") if jobs else ())
        for entry in receipt.job["data"]["records"]
        for old in [HashedRecord(RecordSource(**entry["source"]), entry["files"])]
    }
    changed = moved = False
    for job in jobs:
        for entry in job.records:
            content, batch = before.get(entry.record, (entry.placeless(), job.batch))
            if content != entry.placeless():
                changed = True
                yield "records changed", entry.record
            moved |= batch != job.batch
    if moved and not changed and not any(phrase.startswith("records") for phrase, _ in known):
        yield "the batches changed", ""

"""From one job's receipt back to the recordings and the sheet."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cohort.provenance.differences import differing_keys
from cohort.provenance.digests import digest
from cohort.provenance.receipts import Receipt, read_receipt
from cohort.provenance.variants import serves_a_combination, study_of

_BEFORE_MEASURE = ("annotate", "correct", "select_windows")
_ONE_OF = "one of"


@dataclass
class Lineage:
    stages: list[dict[str, Any]] = field(default_factory=list)
    """From the first rule to the last. The batches of a rule are one stage, and so are its jobs
    for the combinations of a sweep."""
    recordings: dict[str, dict[str, Any]] = field(default_factory=dict)
    sheet_rows: list[dict[str, Any]] = field(default_factory=list)
    sheets: dict[str, Any] = field(default_factory=dict)
    """The study's further sheets."""
    corrections: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    receipts: dict[str, Receipt] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)
    """Earlier jobs that have run again since, or whose receipts are lost."""


def lineage_of(job: Mapping[str, Any], study_folder: Path = Path()) -> Lineage:
    """`job` is as in a receipt. A study's lineage has its own records, not their batches' others."""
    lineage = Lineage()
    stages: dict[tuple[str, str, bool], dict[str, Any]] = {}
    wanted: set[str] = set()

    def visit(own: Mapping[str, Any]) -> None:
        # Sorted, since a job that went to a cluster as JSON has them in another order.
        for name, key in sorted(own["upstream"].items()):
            if name in lineage.receipts or name in lineage.gaps:
                continue
            receipt = read_receipt(name, study_folder)
            if receipt is None or receipt.key != key:
                lineage.gaps.append(name)
            else:
                lineage.receipts[name] = receipt
                visit(receipt.job)
        for_sweep = serves_a_combination(own["rule"], own["study"])
        stage = stages.setdefault((own["rule"], study_of(own["study"]), for_sweep), _stage(own))
        stage["n_jobs"] += 1
        if for_sweep:
            stage["for_sweep"] = True
            _add_settings(stage["settings"], own["settings"])
        data = own["data"]
        if own["rule"] == "correct":
            lineage.corrections[data["records"][0]["source"]["record"]] = data["edits"]
        if own["rule"] in ("annotate", "correct"):
            lineage.recordings |= {entry["source"]["record"]: entry for entry in data["records"]}
        elif own["rule"] == "aggregate":
            lineage.sheet_rows += [{**row, "sha256": digest(row)} for row in data["sheet"]]
            lineage.sheets |= data["sheets"]
            wanted.update(row["record"] for row in data["sheet"])

    visit(job)
    # A measure depends on its own windows and not on their selection, so the walk may meet it first.
    lineage.stages = sorted(stages.values(), key=lambda stage: stage["rule"] not in _BEFORE_MEASURE)
    records = [record for record in sorted(lineage.recordings) if record in wanted or not wanted]
    lineage.recordings = {record: lineage.recordings[record] for record in records}
    return lineage


def _add_settings(known: dict[str, Any], further: Mapping[str, Any]) -> None:
    """A setting that differs between jobs becomes `{"one of": [...]}`."""
    for key in differing_keys(known, further):
        is_varied = isinstance(known.get(key), dict) and _ONE_OF in known[key]
        values = known[key][_ONE_OF] if is_varied else [known.get(key)]
        if further.get(key) not in values:
            known[key] = {_ONE_OF: [*values, further.get(key)]}


def _stage(job: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "rule": job["rule"],
        "study": study_of(job["study"]),
        "n_jobs": 0,
        "settings": dict(job["settings"]),
        "code_sha256": job["code"]["sha256"],
        "packages": job["code"]["packages"],
    }

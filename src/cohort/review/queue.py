"""The order in which records are offered: flagged ones, then the most doubtful, and checked ones last."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from cohort.corrections.edits import Status, of_kind
from cohort.corrections.files import file_of, read_corrections
from cohort.report.wording import counted
from cohort.review.study import ReviewedStudy
from cohort.studies.interface import IN_REVIEW

_MOST_LISTED = 300
_RANKS = {"flagged": 0, "open": 1, "checked": 2}
_CLEAR_QUALITY, _FEW_ECTOPICS = 0.85, 0.05
# No mark can mend these.
_NOT_FOR_REVIEW = (
    IN_REVIEW,
    "Too short",
    "No window",
    "Too early in the record",
    "Unreadable record",
)


def queue(study: ReviewedStudy, search: str = "") -> dict[str, Any]:
    causes = defaultdict(set)
    for record, cause in study.exclusions[["record", "cause"]].to_numpy():
        causes[record].add(cause)
    entries: list[dict[str, Any]] = []
    for record, row in study.rows.items():
        if search.casefold() not in f"{record} {row.subject} {row.group or ''}".casefold():
            continue
        edits = read_corrections(file).edits if (file := file_of(record)).exists() else []
        statuses = of_kind(edits, Status)
        signs = list(_signs(study.facts(record), causes[record], study.doubts.get(record)))
        signs.sort(reverse=True)
        reasons = [status.note for status in statuses[-1:]] + [text for _, text in signs]
        entries.append(
            {
                "record": record,
                "subject": row.subject,
                "status": statuses[-1].status if statuses else "open",
                "n_edits": len(edits) - len(statuses),
                "doubt": sum(weight for weight, _ in signs),
                "reasons": [text for text in reasons if text],
            }
        )
    entries.sort(key=lambda entry: (_RANKS[entry["status"]], -entry["doubt"], entry["record"]))
    return {"n_records": len(entries), "entries": entries[:_MOST_LISTED]}


def _signs(
    facts: dict[str, Any], causes: set[str], doubts: str | None
) -> Iterator[tuple[float, str]]:
    """Yield a weight and a phrase for each sign that the automatic analysis may be wrong."""
    if not facts:
        yield 0, "not run yet"
    for caution in facts.get("cautions", ()):
        yield 0.5, caution
    if doubts:
        yield 2 + doubts.count(";"), doubts
    for cause in sorted(causes):
        yield 0 if cause in _NOT_FOR_REVIEW else 1.5, f"excluded: {cause}"
    if (quality := facts.get("quality")) is not None:
        yield 4 * (1 - quality), f"signal quality {quality:.2f}" if quality < _CLEAR_QUALITY else ""
    if (share := facts.get("n_ectopic", 0) / max(facts.get("n_beats", 0), 1)) > _FEW_ECTOPICS:
        yield 2 * share, f"{100 * share:.0f} % of beats are not N"
    if facts.get("n_detected") and facts.get("rhythms_from") == "detected":
        yield 1, counted(facts["n_detected"], "detected episode")

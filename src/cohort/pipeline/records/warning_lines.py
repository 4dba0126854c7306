"""Warnings about records that are analysed all the same."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any


def with_duplicates(facts: Iterable[Mapping[str, Any]]) -> dict[str, list[str]]:
    """Return each record's cautions, and one more for each that repeats another's signal."""
    cautions: dict[str, list[str]] = {}
    by_hash = defaultdict(list)
    for own in sorted(facts, key=lambda own: own["record"]):
        cautions[own["record"]] = list(own.get("cautions", ()))
        by_hash[own.get("signal_hash")].append(own["record"])
    for signal_hash, (first, *others) in by_hash.items():
        for record in others if signal_hash else ():
            cautions[record].append(
                f"its signal is identical to that of {first}, so one recording may count twice"
            )
    return cautions


def as_lines(cautions: Mapping[str, list[str]], most_named: int = 3) -> list[str]:
    """One line for each caution, with the records that share it."""
    records = defaultdict(list)
    for record, own in cautions.items():
        for caution in own:
            records[caution].append(record)
    lines = []
    for caution, own in records.items():
        more = f" and {len(own) - most_named} more" if len(own) > most_named else ""
        lines.append(f"{', '.join(own[:most_named])}{more}: {caution}.")
    return lines

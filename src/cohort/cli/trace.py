"""`cohort trace`."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cohort.pipeline.folder.layout import RULES
from cohort.report.wording import clock

_MOST_LINES, _MOST_NAMES = 30, 200


def trace_lines(found: Mapping[str, Any]) -> Iterator[str]:
    study = f" of the study {found['study']} ({found['kind']})" if found.get("study") else ""
    yield f"{found['file']}\n  sha256 {found['sha256']}"
    yield f"Made by the rule {found['rule']}{study}" + (
        f", at {found['ended']}" if "ended" in found else ""
    )
    cpu = f", on the CPU {found['cpu']}" if "cpu" in found else ""
    yield f"  with cohort {found['cohort']} and Python {found['python']}{cpu}"
    yield from (f"Warning: {warning}" for warning in found["warnings"])
    stages = found.get("stages") or [
        {"rule": r, **own} for r, own in found["earlier_stages"].items()
    ] + [found]
    yield "\nStages"
    for stage in sorted(stages, key=lambda stage: RULES.index(stage["rule"])):
        of_study = f" of {stage['study']}" if stage.get("study") and not study else ""
        yield f"  {stage['rule']}{of_study}, code {stage['code_sha256'][:16]}"
        yield from _wrapped(
            f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in stage["settings"].items()
        )
        yield from _wrapped(f"{name}=={version}" for name, version in stage["packages"].items())
    yield from (_in_full if "stages" in found else _from_the_stamp)(found)


def _wrapped(parts: Iterable[str]) -> list[str]:
    indent = " " * 4
    return textwrap.wrap(
        ", ".join(parts),
        110,
        initial_indent=indent,
        subsequent_indent=indent,
        break_on_hyphens=False,
    )


def _section(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield f"\n{title} ({len(lines)})"
        yield from (f"  {line}" for line in lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        yield f"  and {len(lines) - _MOST_LINES} more, which --json lists"


def _in_full(found: Mapping[str, Any]) -> Iterator[str]:
    def window(row: Mapping[str, Any]) -> str:
        span = (
            f", {row['window']}, {clock(row['start_s'])} to {clock(row['end_s'])}"
            if row["window"]
            else ""
        )
        return f"{row['record']} of {row['subject']}{span}"

    yield from _section("Inputs", [f"{sha}  {path}" for path, sha in found["inputs"].items()])
    if subjects := found["subjects"]:
        yield f"\nSubjects ({len(subjects)})"
        yield from _wrapped([*subjects[:_MOST_NAMES], *["..."] * (len(subjects) > _MOST_NAMES)])
    yield from _section("Windows", [*map(window, found["windows"])])
    yield from _section(
        "Exclusions", [f"{window(row)}: {row['reason']}" for row in found["exclusions"]]
    )
    edits = [
        f"{e['file']}: {e['description']} ({e['by']}, {e['at']})" for e in found["corrections"]
    ]
    yield from _section("Corrections", edits)
    rows = [
        f"{r['sha256'][:16]}  {r['record']}, {r['subject']}, {r['group'] or 'no group'}"
        for r in found["sheet_rows"]
    ]
    yield from _section("Sheet rows", rows)
    files = [
        f"{file['sha256']}  {file['path']}" for own in found["recordings"] for file in own["files"]
    ]
    yield from _section("Recordings' files", files)


def _from_the_stamp(found: Mapping[str, Any]) -> Iterator[str]:
    yield from _section("Tables read", [f"{sha}  {name}" for name, sha in found["tables"].items()])
    sheets = (
        {"records": found["sheet_rows"]["sha256"], **found["sheets"]}
        if "sheet_rows" in found
        else {}
    )
    yield from _section("Sheets' rows", [f"{sha}  {name}" for name, sha in sheets.items()])
    if recordings := found.get("recordings"):
        yield f"\nAll {recordings['n_files']} files of the recordings\n  {recordings['sha256']}"
        yield from _section("Each of them", recordings.get("files", []))
    yield from _section("Corrections", found.get("corrections", {}).get("files", []))
    if not found["warnings"]:
        yield "\nThe file names no subject. --study DIR adds them."

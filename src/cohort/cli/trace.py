"""`cohort trace`."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cohort.pipeline.folder.layout import RULES
from cohort.report.wording import clock

_MOST_LINES, _MOST_NAMES = 30, 200
_INDENT = "    "


def trace_lines(found: Mapping[str, Any]) -> Iterator[str]:
    study = f" of the study {found['study']} ({found['kind']})" if found.get("study") else ""
    yield f"{found['file']}\n  sha256 {found['sha256']}"
    ended = f", at {found['ended']}" if "ended" in found else ""
    yield f"Made by the rule {found['rule']}{study}{ended}"
    cpu = f", on the CPU {found['cpu']}" if "cpu" in found else ""
    yield f"  with cohort {found['cohort']} and Python {found['python']}{cpu}"
    yield from (f"Warning: {warning}" for warning in found["warnings"])
    if not (stages := found.get("stages")):
        stages = [{"rule": rule, **own} for rule, own in found["earlier_stages"].items()] + [found]
    yield "\nStages"
    for stage in sorted(stages, key=lambda stage: RULES.index(stage["rule"])):
        of_study = f" of {stage['study']}" if stage.get("study") and not study else ""
        for_sweep = ", for the sweep" if stage.get("for_sweep") else ""
        yield f"  {stage['rule']}{of_study}{for_sweep}, code {stage['code_sha256'][:16]}"
        settings = stage["settings"].items()
        yield from _wrapped(f"{k}={json.dumps(v, ensure_ascii=False)}" for k, v in settings)
        yield from _wrapped(f"{name}=={version}" for name, version in stage["packages"].items())
    yield from (_in_full if "stages" in found else _from_the_stamp)(found)


def _wrapped(parts: Iterable[str]) -> list[str]:
    wrapper = textwrap.TextWrapper(110, _INDENT, _INDENT, break_on_hyphens=False)
    return wrapper.wrap(", ".join(parts))


def _section(title: str, lines: Sequence[str]) -> Iterator[str]:
    if lines:
        yield f"\n{title} ({len(lines)})"
        yield from (f"  {line}" for line in lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        yield f"  and {len(lines) - _MOST_LINES} more, which --json lists"


def _window(row: Mapping[str, Any]) -> str:
    whose = f"{row['record']} of {row['subject']}"
    if not row["window"]:
        return whose
    return f"{whose}, {row['window']}, {clock(row['start_s'])} to {clock(row['end_s'])}"


def _in_full(found: Mapping[str, Any]) -> Iterator[str]:
    yield from _section("Inputs", [f"{sha}  {path}" for path, sha in found["inputs"].items()])
    if subjects := found["subjects"]:
        yield f"\nSubjects ({len(subjects)})"
        more = ["..."] if len(subjects) > _MOST_NAMES else []
        yield from _wrapped(subjects[:_MOST_NAMES] + more)
    yield from _section("Windows", [_window(row) for row in found["windows"]])
    yield from _section("Exclusions", [f"{_window(r)}: {r['reason']}" for r in found["exclusions"]])
    edits = [
        f"{e['file']}: {e['description']} ({e['by']}, {e['at']})" for e in found["corrections"]
    ]
    yield from _section("Corrections", edits)
    rows = [
        f"{r['sha256'][:16]}  {r['record']}, {r['subject']}, {r['group'] or 'no group'}"
        for r in found["sheet_rows"]
    ]
    yield from _section("Sheet rows", rows)
    files = [file for recording in found["recordings"] for file in recording["files"]]
    yield from _section("Recordings' files", [f"{f['sha256']}  {f['path']}" for f in files])


def _from_the_stamp(found: Mapping[str, Any]) -> Iterator[str]:
    yield from _section("Tables read", [f"{sha}  {name}" for name, sha in found["tables"].items()])
    if "sheet_rows" in found:
        sheets = {"records": found["sheet_rows"]["sha256"], **found["sheets"]}
        yield from _section("Sheets' rows", [f"{sha}  {name}" for name, sha in sheets.items()])
    if recordings := found.get("recordings"):
        yield f"\nAll {recordings['n_files']} files of the recordings\n  {recordings['sha256']}"
        yield from _section("Each of them", recordings.get("files", []))
    yield from _section("Corrections", found.get("corrections", {}).get("files", []))
    if not found["warnings"]:
        yield "\nThe file names no subject. --study DIR adds them."

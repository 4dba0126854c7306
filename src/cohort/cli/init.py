"""`cohort init`."""

import csv
import io
import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from cohort.datasets.preset import build_preset, find_database
from cohort.errors import InputError
from cohort.io.results.atomic import write_text
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.report.wording import counted

_RECORDS = layout.CONFIG.with_name("records.csv")
_DEMO_FILES = ("config.yaml", "records.csv", "events.csv", "incident_af_events.csv")
_EMPTY_SHEETS = {"events.csv": "subject,date,event\n"}
_TEMPLATE = Path(__file__).with_name("template.yaml")


def write_study_folder(
    folder: Path,
    *,
    demo: bool,
    example: bool,
    dataset: str | None,
    data: Path | None,
    mirror: str | None,
) -> None:
    if demo + example + bool(dataset or data) > 1:
        raise InputError("--demo, --example and --dataset exclude each other. Give one of them.")
    if data and not dataset:
        raise InputError("--data PATH needs --dataset NAME. Give both.")
    if dataset:
        _write_preset(folder, dataset, data, mirror)
    elif demo or example:
        if demo:
            source, files = shipped.ROOT, [shipped.DEMO_CONFIG / name for name in _DEMO_FILES]
        else:
            source = shipped.EXAMPLE
            files = [
                f for f in source.glob("*/*.*") if f.parent.name in ("config", "code", "rules")
            ]
        _write(folder, {file.relative_to(source): file.read_text("utf-8") for file in files})
        print(f"Wrote {folder} with {counted(_simulate(folder), 'simulated recording')}.")
    else:
        sheet = "path,subject,group,annotations\n"
        _write(folder, {layout.CONFIG: _TEMPLATE.read_text("utf-8"), _RECORDS: sheet})
        print(f"Wrote {folder}. List your recordings in {folder / _RECORDS}.")
    print(f"Next: cohort run {shlex.quote(str(folder))}")


def _write_preset(folder: Path, dataset: str, data: Path | None, mirror: str | None) -> None:
    if data is None:
        from cohort.cli.download import download

        _require_free(folder, [layout.CONFIG, _RECORDS])
        download(find_database(dataset), data := folder / "data", mirror)
    preset = build_preset(dataset, data)
    records = preset.sheets["records.csv"]
    for row in records:
        # Recordings within the folder move with it.
        if (path := Path(str(row["path"]))).is_relative_to(folder.resolve()):
            row["path"] = path.relative_to(folder.resolve())
    texts = {layout.CONFIG: preset.config}
    for name, rows in preset.sheets.items():
        texts[layout.CONFIG.with_name(name)] = _csv(rows) if rows else _EMPTY_SHEETS[name]
    _write(folder, texts)
    summary = f"Wrote {folder} for {counted(len(records), 'record')} of {dataset}."
    print(*preset.notes, summary, sep="\n")


def _require_free(folder: Path, files: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    if taken := [folder / file for file in files if (folder / file).exists()]:
        raise InputError(
            f"{taken[0]}: already exists, and is left as it is. Choose another folder."
        )


def _write(folder: Path, texts: Mapping[Path, str]) -> None:
    _require_free(folder, texts)
    for file, text in texts.items():
        write_text(folder / file, text)


def _csv(rows: Sequence[Mapping[str, object]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(rows[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()


def _simulate(folder: Path) -> int:
    from cohort.pipeline.folder.checking import pending_demo_records
    from cohort.pipeline.folder.reading import read_folder
    from cohort.simulate.demo_files import write_demo_records

    pending = pending_demo_records(read_folder(folder, {}))
    write_demo_records([folder / row.source.path for row in pending], min(os.cpu_count() or 1, 4))
    return len(pending)

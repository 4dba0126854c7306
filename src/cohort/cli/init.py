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
    next_step = f"Next: cohort run {shlex.quote(str(folder))}"
    if dataset:
        if data is None:
            from cohort.cli.download import download

            _require_free(folder, [layout.CONFIG, layout.CONFIG.with_name("records.csv")])
            download(find_database(dataset), data := folder / "data", mirror)
        preset = build_preset(dataset, data)
        for row in preset.sheets["records.csv"]:
            # Recordings within the folder move with it.
            if (path := Path(str(row["path"]))).is_relative_to(folder.resolve()):
                row["path"] = path.relative_to(folder.resolve())
        sheets = {
            name: _csv(rows) if rows else _EMPTY_SHEETS[name]
            for name, rows in preset.sheets.items()
        }
        _write_config(folder, {"config.yaml": preset.config, **sheets})
        n_records = len(preset.sheets["records.csv"])
        print(
            *preset.notes,
            f"Wrote {folder} for {counted(n_records, 'record')} of {dataset}.",
            sep="\n",
        )
    elif demo:
        names = ("config.yaml", "records.csv", "events.csv")
        _write_config(folder, {n: (shipped.DEMO_CONFIG / n).read_text("utf-8") for n in names})
        print(f"Wrote {folder} with {counted(_simulate(folder), 'simulated recording')}.")
    elif example:
        files = [
            file
            for file in shipped.EXAMPLE.glob("*/*.*")
            if file.parent.name in ("config", "code", "rules")
        ]
        _write(folder, {f.relative_to(shipped.EXAMPLE): f.read_text("utf-8") for f in files})
        print(f"Wrote {folder} with {counted(_simulate(folder), 'simulated recording')}.")
    else:
        sheet = "path,subject,group,annotations\n"
        _write_config(folder, {"config.yaml": _TEMPLATE.read_text("utf-8"), "records.csv": sheet})
        print(f"Wrote {folder}. List your recordings in {folder / 'config' / 'records.csv'}.")
    print(next_step)


def _require_free(folder: Path, files: Iterable[Path]) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. Name a folder.")
    if taken := [folder / file for file in files if (folder / file).exists()]:
        raise InputError(
            f"{taken[0]}: already exists, and is left as it is. Choose another folder."
        )


def _write_config(folder: Path, texts: Mapping[str, str]) -> None:
    _write(folder, {layout.CONFIG.with_name(name): text for name, text in texts.items()})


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

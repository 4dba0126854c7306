"""Where one file came from."""

import json
from pathlib import Path
from typing import Any

from cohort.corrections.edits import EDITS, in_words
from cohort.corrections.files import file_of
from cohort.errors import InputError
from cohort.io.results.atomic import file_stem
from cohort.io.results.stamps import embedded_stamp
from cohort.pipeline.folder import layout
from cohort.provenance.file_hashes import sha256_of
from cohort.provenance.lineage import Lineage, lineage_of
from cohort.provenance.receipts import FOLDER, Receipt, read_receipt, receipt_names

_OF_ONE_RECORD = (*layout.OF_RECORDS, "gather_annotations", "quality")
_WINDOW = ["record", "subject", "window", "start_s", "end_s"]


def trace(file: Path, study_folder: Path | None = None) -> dict[str, Any]:
    """Within its study folder, or given that, a file's whole lineage; otherwise what it says of itself."""
    if file.is_dir():
        raise InputError(f"{file}: is a folder. Name a table, figure or page in it.")
    if not file.is_file():
        raise InputError(f"{file}: no such file.")
    if study_folder is not None and not (study_folder / FOLDER).is_dir():
        raise InputError(f"--study: {study_folder} is not a study folder that has been run.")
    folder = study_folder or next(
        (up for up in file.resolve().parents if (up / FOLDER).is_dir()), None
    )
    sha256, stamp = sha256_of(file), embedded_stamp(file)
    found = _maker_of(file, sha256, folder) if folder else None
    if folder and found:
        return {
            "file": str(file),
            "sha256": sha256,
            **_in_full(*found, sha256, folder),
            "stamp": stamp,
        }
    if stamp is None:
        raise InputError(
            f"{file}: holds no provenance, and is no result of {folder or 'a study folder around it'}. "
            "A CSV file or a page that was copied out needs --study DIR."
        )
    warnings = []
    if study_folder:
        warnings.append(
            f"This is not among the present results of {study_folder}: it is of another study or an "
            "earlier run, or was edited. So its subjects are not known."
        )
    return {"file": str(file), "sha256": sha256, **stamp, "warnings": warnings}


def _maker_of(file: Path, sha256: str, folder: Path) -> tuple[Receipt, str] | None:
    """By its place or else by its content. Linked files have two; the first maker is the true one."""
    place, root = file.resolve(), folder.resolve()
    own_path = place.relative_to(root).as_posix() if place.is_relative_to(root) else None
    by_content = by_place = None
    names = sorted(
        receipt_names(folder), key=lambda name: layout.RULES.index(layout.job_parts(name)[0])
    )
    for receipt in filter(None, (read_receipt(name, folder) for name in names)):
        same = [path for path, written in receipt.outputs.items() if written.sha256 == sha256]
        if own_path in receipt.outputs:
            by_place = receipt, str(own_path)
            break
        by_content = by_content or ((receipt, same[0]) if same else None)
    if by_place and by_place[0].job["rule"] == "gather_annotations":
        makers = filter(None, (read_receipt(name, folder) for name in by_place[0].job["upstream"]))
        linked = [
            (r, path) for r in makers for path in r.outputs if path.endswith(f"/{place.name}")
        ]
        return max(linked, key=lambda found: found[0].job["rule"] == "correct", default=by_place)
    return by_place or by_content


def _in_full(receipt: Receipt, path: str, sha256: str, folder: Path) -> dict[str, Any]:
    job, lineage = receipt.job, lineage_of(receipt.job, folder)
    warnings = [
        f"The job {name} has run again since, or its receipt is lost." for name in lineage.gaps
    ]
    if receipt.outputs[path].sha256 != sha256:
        warnings.append("The file has been changed since this job wrote it.")
    if job["rule"] in _OF_ONE_RECORD:
        name = Path(path).name
        stems = {file_stem(record): record for record in lineage.recordings}
        if own := max(
            (stem for stem in stems if name.startswith(f"{stem}.")), key=len, default=None
        ):
            lineage.recordings = {stems[own]: lineage.recordings[stems[own]]}
    windows, exclusions = _windows(receipt, lineage, folder, warnings)
    return {
        "result": path,
        **{key: job[key] for key in ("rule", "study", "kind", "settings")},
        "code_sha256": job["code"]["sha256"],
        "packages": job["code"]["packages"],
        "seeds": job["stamp"]["seeds"],
        **receipt.software,
        "ended": receipt.ended,
        "inputs": receipt.inputs,
        "stages": lineage.stages,
        "subjects": sorted({row["subject"] for row in lineage.sheet_rows}),
        "sheet_rows": lineage.sheet_rows,
        "sheets": lineage.sheets,
        "recordings": [
            {"record": record, "files": [{"path": p, "sha256": sha} for p, sha in entry["files"]]}
            for record, entry in lineage.recordings.items()
        ],
        "corrections": [
            {
                "record": record,
                "file": file_of(record).as_posix(),
                "description": in_words(parsed),
                **edit,
            }
            for record, edits in sorted(lineage.corrections.items())
            if record in lineage.recordings
            for edit, parsed in zip(edits, EDITS.validate_python(edits), strict=True)
        ],
        "windows": windows,
        "exclusions": exclusions,
        "warnings": warnings,
    }


def _windows(
    receipt: Receipt, lineage: Lineage, folder: Path, warnings: list[str]
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Return the analysed and the excluded windows of each study behind the file."""
    from cohort.io.results.tables import read_table

    found: dict[str, list[dict[str, Any]]] = {"windows": [], "exclusions": []}
    for own in (*lineage.receipts.values(), receipt):
        for name, rows in found.items() if own.job["rule"] == "aggregate" else ():
            path = layout.table(own.job["study"], name)
            if (
                not (folder / path).is_file()
                or sha256_of(folder / path) != own.outputs[path.as_posix()].sha256
            ):
                warnings.append(f"{path} is missing or changed, so the {name} are not known.")
                continue
            table = read_table(folder / path)
            table = (
                table.loc[table["analysed"], _WINDOW]
                if name == "windows"
                else table[[*_WINDOW, "reason"]]
            )
            rows += json.loads(table.assign(study=own.job["study"]).to_json(orient="records"))
    return found["windows"], found["exclusions"]

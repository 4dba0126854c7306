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
from cohort.provenance.digests import sha256_of
from cohort.provenance.lineage import lineage_of
from cohort.provenance.receipts import FOLDER, Receipt, read_receipt, receipts_in
from cohort.provenance.variants import study_of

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
    around = (up for up in file.resolve().parents if (up / FOLDER).is_dir())
    folder = study_folder or next(around, None)
    sha256, stamp = sha256_of(file), embedded_stamp(file)
    identity = {"file": str(file), "sha256": sha256}
    if folder and (maker := _maker_of(file, sha256, folder)):
        return {**identity, **_in_full(*maker, sha256, folder), "stamp": stamp}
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
    return {**identity, **stamp, "warnings": warnings}


def _maker_of(file: Path, sha256: str, folder: Path) -> tuple[Receipt, str] | None:
    """By its place or else by its content. Linked files have two; the first maker is the true one."""
    place, root = file.resolve(), folder.resolve()
    own_path = place.relative_to(root).as_posix() if place.is_relative_to(root) else None
    by_content = None
    for receipt in sorted(receipts_in(folder), key=lambda own: layout.RULES.index(own.rule)):
        if own_path in receipt.outputs:
            return _first_maker(receipt, str(own_path), folder)
        same = [path for path, written in receipt.outputs.items() if written.sha256 == sha256]
        if same and not by_content:
            by_content = receipt, same[0]
    return by_content


def _first_maker(receipt: Receipt, path: str, folder: Path) -> tuple[Receipt, str]:
    if receipt.rule != "gather_annotations":
        return receipt, path
    makers = filter(None, (read_receipt(name, folder) for name in receipt.job["upstream"]))
    linked = [(r, own) for r in makers for own in r.outputs if own.endswith(f"/{Path(path).name}")]
    return max(linked, key=lambda found: found[0].rule == "correct", default=(receipt, path))


def _in_full(receipt: Receipt, path: str, sha256: str, folder: Path) -> dict[str, Any]:
    job, lineage = receipt.job, lineage_of(receipt.job, folder)
    warnings = [
        f"The job {name} has run again since, or its receipt is lost." for name in lineage.gaps
    ]
    if receipt.outputs[path].sha256 != sha256:
        warnings.append("The file has been changed since this job wrote it.")
    if job["rule"] in _OF_ONE_RECORD:
        owners = [r for r in lineage.recordings if Path(path).name.startswith(f"{file_stem(r)}.")]
        if owners:
            owner = max(owners, key=lambda record: len(file_stem(record)))
            lineage.recordings = {owner: lineage.recordings[owner]}
    aggregates = [own for own in (*lineage.receipts.values(), receipt) if own.rule == "aggregate"]
    windows = _windows(aggregates, folder, warnings)
    corrections = []
    for record in sorted(lineage.corrections.keys() & lineage.recordings.keys()):
        edits, file = lineage.corrections[record], file_of(record).as_posix()
        for edit, words in zip(edits, map(in_words, EDITS.validate_python(edits)), strict=True):
            corrections.append({"record": record, "file": file, "description": words, **edit})
    return {
        "result": path,
        **{key: job[key] for key in ("rule", "kind", "settings")},
        "study": study_of(job["study"]),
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
        "corrections": corrections,
        **windows,
        "warnings": warnings,
    }


def _windows(aggregates: list[Receipt], folder: Path, warnings: list[str]) -> dict[str, list[Any]]:
    """Return the analysed and the excluded windows of each study behind the file."""
    from cohort.io.results.tables import read_table

    found: dict[str, list[Any]] = {"windows": [], "exclusions": []}
    for own in aggregates:
        for name, rows in found.items():
            path = layout.table(own.job["study"], name)
            file = folder / path
            if not file.is_file() or sha256_of(file) != own.outputs[path.as_posix()].sha256:
                warnings.append(f"{path} is missing or changed, so the {name} are not known.")
                continue
            table = read_table(file)
            if name == "windows":
                table = table.loc[table["analysed"], _WINDOW]
            else:
                table = table[[*_WINDOW, "reason"]]
            rows += json.loads(table.assign(study=own.job["study"]).to_json(orient="records"))
    return found

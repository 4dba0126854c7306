"""A study as an RO-Crate, in the Workflow Run Crate profile."""

import json
import mimetypes
import os
import zipfile
from collections.abc import Iterator
from contextlib import chdir
from importlib import metadata
from pathlib import Path
from typing import Any
from urllib.parse import quote

from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from cohort.audit.verify import verify
from cohort.config.records_sheet import local_path
from cohort.corrections.files import FOLDER as CORRECTIONS
from cohort.errors import InputError
from cohort.fingerprint import sources_behind
from cohort.io.results.atomic import file_stem, read_json, replacing
from cohort.pipeline import shipped
from cohort.pipeline.folder import layout
from cohort.pipeline.folder.last_run import last_choices
from cohort.pipeline.folder.reading import StudyFolder, read_folder
from cohort.provenance.digests import sha256_of
from cohort.provenance.receipts import FOLDER, Receipt, files_in, receipts_in

_PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": ("Process Run Crate", "0.5"),
    "https://w3id.org/ro/wfrun/workflow/0.5": ("Workflow Run Crate", "0.5"),
    "https://w3id.org/workflowhub/workflow-ro-crate/1.0": ("Workflow RO-Crate", "1.0"),
}
_TERMS = "https://w3id.org/ro/terms/workflow-run/context"
_NO_LICENCE = "No licence is granted. Ask whoever made this study."
_NOT_HELD = "A file of a recording, which this crate does not hold."
_FORMATS = {".parquet": "application/vnd.apache.parquet", ".yaml": "application/yaml"}


def write_crate(study_folder: Path, out: Path, *, with_signals: bool, licence: str | None) -> int:
    """Return the number of files. A crate vouches for its results, so they must pass `verify`."""
    if out.is_dir():
        raise InputError(f"--out: {out} is a folder. Name a file, such as study.zip.")
    if out.resolve().is_relative_to((study_folder / layout.RESULTS).resolve()):
        raise InputError(f"--out: {out} would lie among the results. Choose another place.")
    if out.exists() and not _is_a_crate(out):
        raise InputError(f"--out: {out} exists, and is no earlier export. Choose another name.")
    verdict = verify(study_folder)
    faults = [f"{p.path} is {p.kind}" for p in verdict.problems if p.kind != "foreign"]
    faults += verdict.causes
    if faults:
        raise InputError(
            f"{study_folder}: {faults[0]}. 'cohort verify' lists all; 'cohort run' mends them."
        )
    folder = read_folder(study_folder, last_choices(study_folder)[0])
    target = out.absolute()
    with chdir(study_folder), replacing(target) as scratch:
        crate = _Builder(folder, with_signals, licence).crate
        crate.write_zip(scratch)
    return len(crate.data_entities)


def _is_a_crate(file: Path) -> bool:
    if not zipfile.is_zipfile(file):
        return False
    with zipfile.ZipFile(file) as archive:
        return "ro-crate-metadata.json" in archive.namelist()


def _home_page(package: str) -> str | None:
    if package == "python":
        return "https://www.python.org/"
    for found in metadata.distributions(name=package):
        fields = ("Home-page", "Project-URL")
        links = [link for name in fields for link in found.metadata.get_all(name, [])]
        links.sort(key=lambda link: not link.lower().startswith(("http", "home")))
        return links[0].rpartition(" ")[2] if links else None
    return None


class _Builder:
    def __init__(self, folder: StudyFolder, with_signals: bool, licence: str | None) -> None:
        self.crate = crate = ROCrate(version="1.1")
        receipts = list(receipts_in())
        self._describe_root(receipts, licence)
        workflow = self._add_workflow(receipts)
        inputs = [
            *self._sheets(folder),
            *self._recordings(receipts, with_signals),
            *self._settings(receipts, workflow),
        ]
        results = [
            self._file(Path(path), path, written.sha256)
            for receipt in receipts
            for path, written in receipt.outputs.items()
            if not path.startswith(layout.WORK.as_posix())
        ]
        action = self._entity(
            "#run",
            "CreateAction",
            name="The run of cohort that made these results",
            description="Jobs that were up to date are from earlier runs; each receipt has its own times.",
            instrument=workflow,
            object=inputs,
            result=results,
            startTime=min(receipt.started for receipt in receipts),
            endTime=max(receipt.ended for receipt in receipts),
            actionStatus="http://schema.org/CompletedActionStatus",
        )
        crate.root_dataset["mentions"] = [action]
        for file in files_in([FOLDER, layout.HISTORY]):
            self._file(file, file.as_posix())["about"] = action

    def _entity(self, identifier: str, kind: str, **properties: Any) -> Any:
        entity = self.crate.add(ContextEntity(self.crate, identifier, {"@type": kind}))
        for key, value in properties.items():
            entity[key] = value
        return entity

    def _file(self, source: Path, place: str, sha256: str | None = None) -> Any:
        properties = {
            "name": source.name,
            "sha256": sha256 or sha256_of(source),
            "contentSize": str(source.stat().st_size),
        }
        if media_type := _FORMATS.get(source.suffix) or mimetypes.guess_type(source.name)[0]:
            properties["encodingFormat"] = media_type
        return self.crate.add_file(source.absolute(), place, properties=properties)

    def _describe_root(self, receipts: list[Receipt], licence: str | None) -> None:
        root = self.crate.root_dataset
        studies = sorted({r.job["study"] for r in receipts if r.rule == "chapter"})
        simulated = any(read_json(layout.chapter(study))["simulated"] for study in studies)
        remark = " (simulated data)" if simulated else ""
        root["name"] = f"Results of {', '.join(studies)}{remark}"
        root["description"] = (
            "Tables, figures and report of a run of cohort, with its settings, sheets and provenance. "
            "Start at results/report.html. For research, not for diagnosis."
        )
        root["license"] = licence or _NO_LICENCE
        root["conformsTo"] = [
            self._entity(address, "CreativeWork", name=name, version=version)
            for address, (name, version) in _PROFILES.items()
        ]
        self.crate.metadata.extra_contexts.append(_TERMS)

    def _add_workflow(self, receipts: list[Receipt]) -> Any:
        release = metadata.version("cardiac-cohort")
        workflow = self.crate.add_workflow(
            shipped.SNAKEFILE,
            "Snakefile",
            properties={"name": "cohort", "version": release, "license": "MIT"},
            main=True,
            lang="snakemake",
            lang_version=metadata.version("snakemake"),
        )
        workflow["sha256"] = sha256_of(shipped.SNAKEFILE)
        files = files_in([shipped.ROOT / "workflow", shipped.DEFAULT_PROFILE])
        parts = [file for file in files if file.suffix != ".pyc"]
        workflow["hasPart"] = [self._file(f, f.relative_to(shipped.ROOT).as_posix()) for f in parts]
        packages: set[tuple[str, str]] = set()
        for receipt in receipts:
            packages.update(receipt.job["code"]["packages"].items(), receipt.software.items())
        workflow["softwareRequirements"] = [
            self._entity(
                f"#{name}-{version}",
                "SoftwareApplication",
                name=name,
                url=_home_page(name) or f"pkg:generic/{name}@{version}",
                version=version,
            )
            for name, version in sorted(packages)
            if name != "cpu"
        ]
        return workflow

    def _sheets(self, folder: StudyFolder) -> Iterator[Any]:
        sheets = [folder.settings.records]
        for study in folder.studies.values():
            for own in (study, *study.combinations):
                sheets += [getattr(own.settings, key, "") for key in ("windows", "events")]
        paths = [layout.CONFIG, *(Path(local_path(name)) for name in sheets if name)]
        paths += [*files_in([CORRECTIONS]), *map(Path, map(local_path, folder.settings.rules))]
        codes = [code for own in folder.own_code.values() for code in own.code]
        entries = [file for code in codes if code.name.endswith(".py") for file in code.files()]
        for file, source in sources_behind(entries).items():
            if not file.is_relative_to(shipped.PACKAGE):
                paths += [Path(os.path.relpath(own)) for own in (file, *source.data_files)]
        for number, path in enumerate(dict.fromkeys(paths)):
            is_inside = not path.is_absolute() and ".." not in path.parts
            yield self._file(path, path.as_posix() if is_inside else f"sheets/{number}/{path.name}")

    def _recordings(self, receipts: list[Receipt], with_signals: bool) -> Iterator[Any]:
        """Without its signals, a recording is still named by its hash."""
        entries = [e for r in receipts if r.rule == "annotate" for e in r.job["data"]["records"]]
        for entry in entries:
            for path, sha256 in dict(entry["files"]).items():
                name = Path(path).name
                place = f"recordings/{file_stem(entry['source']['record'])}/{name}"
                if sha256 and with_signals:
                    yield self._file(Path(path), place, sha256)
                elif sha256:
                    about = {"name": name, "sha256": sha256, "description": _NOT_HELD}
                    yield self._entity(f"#{quote(place)}", "CreativeWork", **about)

    def _settings(self, receipts: list[Receipt], workflow: Any) -> Iterator[Any]:
        resolved = {
            f"studies.{r.job['study']}" if r.job["study"] else "annotation": r.job["settings"]
            for r in receipts
            if r.rule in ("annotate", "chapter")
        }
        types = {bool: "Boolean", int: "Integer", float: "Float"}
        for section, settings in resolved.items():
            for key, value in settings.items():
                name = f"{section}.{key}"
                anchor, kind = f"#{quote(name)}", types.get(type(value), "Text")
                parameter = self._entity(anchor, "FormalParameter", name=name, additionalType=kind)
                workflow.append_to("input", parameter)
                text = value if isinstance(value, str) else json.dumps(value)
                about = {"name": name, "value": text, "exampleOfWork": parameter}
                yield self._entity(f"{anchor}-value", "PropertyValue", **about)

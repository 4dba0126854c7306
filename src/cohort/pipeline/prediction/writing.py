"""What `cohort predict` leaves in its folder: tables, a figure and a summary."""

import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

from cohort.errors import InputError
from cohort.fingerprint import fingerprint
from cohort.io.results.atomic import write_text
from cohort.io.results.stamps import embedded_stamp, stamping
from cohort.io.results.tables import write_csv, write_table
from cohort.pipeline.folder import layout
from cohort.pipeline.prediction.applying import Applied, outcomes_of, validation_rows
from cohort.pipeline.prediction.finished_study import FinishedStudy
from cohort.pipeline.prediction.model_file import StoredModel
from cohort.provenance.digests import sha256_of, without_identifiers
from cohort.provenance.receipts import FOLDER
from cohort.report.plots import save_plots
from cohort.report.prediction_parts import estimate, percent, performance_cells
from cohort.report.prediction_plots import VALIDATION, validation_plots
from cohort.report.wording import MISSING, counted

_FIGURES = "figures"


def require_own_folder(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"--out: {out} is a file. Name a folder.")
    place = out.resolve()
    if any(
        up.name == FOLDER.parent.name and (up / FOLDER.name).is_dir()
        for up in (place, *place.parents)
    ):
        raise InputError(f"--out: {out} would lie among a study's results. Choose another place.")
    for file in (out / "people.parquet", out / "people.csv", out / "summary.txt"):
        if file.exists() and "model" not in _stamp_in(out / "people.parquet"):
            raise InputError(
                f"--out: {file} exists, and is not this command's. Choose another place."
            )


def _stamp_in(file: Path) -> dict[str, Any]:
    return (embedded_stamp(file) if file.is_file() else None) or {}


def stamp_of(
    model_file: Path,
    model_stamp: Mapping[str, Any],
    study: FinishedStudy,
    options: Mapping[str, Any],
) -> dict[str, Any]:
    """The stamp of the study's features, carried one stage on, with the model's own inside it."""
    features_file = study.origin.study_folder / layout.table(study.name, "features")
    earlier, code = _stamp_in(features_file), fingerprint(Path(__file__))
    aggregate = {key: earlier[key] for key in ("settings", "code_sha256", "packages")}
    names = {*study.origin.records["record"], *study.origin.records["subject"]}
    return earlier | {
        "rule": "predict",
        "settings": without_identifiers(options, names),
        "code_sha256": code.sha256,
        "packages": code.packages,
        "cohort": metadata.version("cardiac-cohort"),
        "python": platform.python_version(),
        "earlier_stages": earlier["earlier_stages"] | {"aggregate": aggregate},
        "tables": {"features.parquet": sha256_of(features_file), "model": sha256_of(model_file)},
        "model": model_stamp,
    }


def write_applied(
    applied: Applied,
    model: StoredModel,
    study: FinishedStudy,
    prevalence: float | None,
    stamp: Mapping[str, Any],
    out: Path,
) -> list[str]:
    """Return the lines of the summary, less its cautions and hashes."""
    simulated = model.simulated or bool(study.origin.records["simulated"].any())
    people = validation_rows(applied.people)
    for ending in ("png", "svg", "csv"):  # of an earlier model, if this one gives no figure
        (out / _FIGURES / f"{VALIDATION}.{ending}").unlink(missing_ok=True)
    with stamping(stamp):
        for name in ("people", "windows", "performance"):
            table = getattr(applied, name)
            write_table(table, out / f"{name}.parquet", simulated=simulated)
            write_csv(table.assign(simulated=True) if simulated else table, out / f"{name}.csv")
        plots = validation_plots(people["risk"].to_numpy(), outcomes_of(people, prevalence))
        save_plots(plots, out / _FIGURES, simulated=simulated)

    summary = ["SIMULATED DATA."] if simulated else []
    summary += [*_opening(applied, model, study.name, prevalence), *_validation(applied)]
    cautions = [f"Warning: {caution}" for caution in applied.cautions]
    hashes = [f"sha256 of the {name}: {sha}" for name, sha in stamp["tables"].items()]
    closing = [f"Made by cohort {stamp['cohort']}. For research, not for diagnosis.", *hashes]
    paragraphs = ("\n".join(lines) for lines in (summary, cautions, closing) if lines)
    write_text(out / "summary.txt", "\n\n".join(paragraphs) + "\n")
    return summary


def _opening(
    applied: Applied, model: StoredModel, study: str, prevalence: float | None
) -> Iterator[str]:
    positive, negative = " or ".join(model.classes.positive), " or ".join(model.classes.negative)
    scored = applied.people.dropna(subset="risk")
    yield (
        f"The model {model.task} tells {positive} from {negative}. It was fitted on "
        f"{model.training.n_positive} and {model.training.n_negative} subjects."
    )
    yield (
        f"It scored {counted(scored['subject'].nunique(), 'subject')} of the study {study}, from "
        f"{counted(scored['n_windows'].sum(), 'window')}."
    )
    yield (
        f"Risks are for a prevalence of {percent(prevalence or model.prevalence)}, and the "
        f"threshold is a risk of {percent(applied.threshold)}."
    )


def _validation(applied: Applied) -> Iterator[str]:
    table, classes = applied.performance, applied.classes
    positive, negative = " or ".join(classes.positive), " or ".join(classes.negative)
    if table.empty:
        yield (
            f"It was not validated, since nobody who is new to it has the {classes.column} "
            f"{positive} or {negative}. --column, --negative and --positive name other outcomes."
        )
    for row in table[table["level"] == "subject"].to_dict("records"):
        place = f" at the site {row['site']}" if isinstance(row["site"], str) else ""
        yield (
            f"\nValidation{place}, on {counted(row['n_positive'], 'subject')} with {classes.column} "
            f"{positive} and {row['n_negative']} with {negative} (95 % intervals):"
        )
        cells = performance_cells(row)
        yield from (f"  {name:<29}{cell}" for name, cell in cells.items() if cell != MISSING)
        if isinstance(row["note"], str):
            yield f"  {row['note']}"
    if len(applied.windows) > len(applied.people) and table["auc"].notna().any():
        of_windows = table[table["level"] == "window"].iloc[0]
        yield (
            "\nThese figures are of each person's averaged windows. Single windows, which a study's "
            f"report judges, have an AUC of {estimate(of_windows, 'auc')}."
        )

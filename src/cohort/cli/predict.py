"""`cohort predict`."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from cohort.errors import InputError, warn

_Values = list[str] | None


def predict(
    model_file: Annotated[
        Path, typer.Argument(metavar="MODEL", help="A .model.json of results/STUDY/prediction.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder to write the tables to.")],
    folder: Annotated[
        Path, typer.Argument(metavar="[DIR]", help="The finished study folder to score.")
    ] = Path(),
    study: Annotated[
        str | None, typer.Option(metavar="NAME", help="If it has several of the model's kind.")
    ] = None,
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the outcomes. [default: the model's]")
    ] = None,
    negative: Annotated[
        _Values, typer.Option(metavar="VALUE", help="What the negative class is called here.")
    ] = None,
    positive: Annotated[
        _Values, typer.Option(metavar="VALUE", help="What the positive class is called here.")
    ] = None,
    where: Annotated[
        _Values, typer.Option(metavar="COLUMN=VALUE", help="Score only these rows.")
    ] = None,
    site_column: Annotated[
        str | None, typer.Option(metavar="NAME", help="Validate by this. [default: the model's]")
    ] = None,
    prevalence: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="In the population that these people come from."),
    ] = None,
    allow_other_settings: Annotated[
        bool,
        typer.Option("--allow-other-settings", help="Go on if they were measured in another way."),
    ] = False,
    other_people: Annotated[
        bool,
        typer.Option("--other-people", help="Names shared with the training set mean nothing."),
    ] = False,
) -> None:
    """Score another study's people with a model, and validate it if they have outcomes."""
    if prevalence is not None and not 0 < prevalence < 1:
        raise InputError(f"--prevalence: {prevalence:g} is not between 0 and 1. For 5 % give 0.05.")
    from cohort.pipeline.prediction.applying import Choices, apply_model
    from cohort.pipeline.prediction.finished_study import is_outdated, open_study
    from cohort.pipeline.prediction.model_file import read_model
    from cohort.pipeline.prediction.writing import require_own_folder, stamp_of, write_applied

    choices = Choices(
        column=column,
        negative=negative or [],
        positive=positive or [],
        where=_conditions(where or []),
        site_column=site_column,
        prevalence=prevalence,
        allow_other_settings=allow_other_settings,
        other_people=other_people,
    )
    require_own_folder(out)
    model, model_stamp = read_model(model_file)
    finished = open_study(folder, study, model.kind)
    applied = apply_model(model, finished, choices)
    if is_outdated(model_file):
        applied.cautions.append("The model's own study has changed since the model was fitted.")
    stamp = stamp_of(model_file, model_stamp, finished, asdict(choices))
    summary = write_applied(applied, model, finished, prevalence, stamp, out)
    for caution in applied.cautions:
        warn(caution)
    print(*summary, f"Wrote {out}. Each person's risk is in people.csv.", sep="\n")


def _conditions(assignments: list[str]) -> dict[str, list[str]]:
    conditions: dict[str, list[str]] = {}
    for assignment in assignments:
        name, _, value = (part.strip() for part in assignment.partition("="))
        if not (name and value):
            raise InputError(f"--where {assignment}: should be a column and a value, as in site=B.")
        conditions.setdefault(name, []).append(value)
    return conditions

"""Options that several commands share, and how their text is read."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from cohort.ecg.parameters import Method, checked_method
from cohort.errors import InputError
from cohort.io.sheets.numbers import parse_number

Records = Annotated[list[Path], typer.Argument(metavar="RECORD...", help="Recordings.")]
Detector = Annotated[str, typer.Option(metavar="NAME", help="default or pan_tompkins.")]
Delineator = Annotated[str, typer.Option(metavar="NAME", help="default, wavelet, phasor or acl.")]
Parameters = Annotated[
    list[str] | None, typer.Option("--parameter", metavar="NAME=VALUE", help="Of the delineator.")
]
Rate = Annotated[
    float | None, typer.Option("--fs", metavar="HZ", help="For files that state no rate.")
]
Units = Annotated[
    str | None, typer.Option(metavar="UNIT", help="V, mV or uV, in place of the file's.")
]
Channels = Annotated[
    list[str] | None,
    typer.Option("--channel", metavar="NAME", help="A lead to use, by name, pattern or number."),
]


def named_numbers(option: str, assignments: Sequence[str] | None) -> dict[str, list[float]]:
    """Read `name=1,2` into a list of numbers for each name."""
    numbers = {}
    for assignment in assignments or ():
        name, _, values = assignment.partition("=")
        try:
            numbers[name.strip()] = [parse_number(value.strip()) for value in values.split(",")]
        except ValueError as error:
            raise InputError(f"{option} {assignment}: {error}.") from None
    return numbers


def chosen_method(detector: str, delineator: str, assignments: Sequence[str] | None) -> Method:
    numbers = named_numbers("--parameter", assignments)
    if any(len(values) > 1 for values in numbers.values()):
        raise InputError("--parameter takes one number, with a decimal point.")
    return checked_method(detector, delineator, {name: own[0] for name, own in numbers.items()})

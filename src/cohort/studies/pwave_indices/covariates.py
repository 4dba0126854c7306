"""Body mass index, from whichever columns a sheet has."""

from collections.abc import Mapping

from cohort.config.covariates import BMI
from cohort.io.sheets.cells import column_key

_PLAUSIBLE = (8, 100)


def body_mass_index(covariates: Mapping[str, object]) -> float | None:
    """Take `bmi`, or else `weight` in kg and `height` in m or cm."""
    numbers = {
        column_key(name): value
        for name, value in covariates.items()
        if isinstance(value, float) and value > 0
    }

    def first(*names: str) -> float:
        return next((numbers[name] for name in names if name in numbers), 0.0)

    bmi, height = first("bmi", BMI), first("height", "height_cm", "height_m")
    if not bmi and height:
        bmi = first("weight", "weight_kg") / (height / 100 if height > 3 else height) ** 2
    return bmi if _PLAUSIBLE[0] <= bmi <= _PLAUSIBLE[1] else None

"""The combinations of settings that a study's `sweep` names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

from cohort.config.base import StudySettings
from cohort.config.validation import Validator

MOST_COMBINATIONS = 200
_UP_TO_THE_TESTS = ("select_windows", "measure", "aggregate", "test")
_OF_ANOTHER_STUDY = ("kind", "extra_features", "select")


def grid_of(settings: StudySettings) -> Mapping[str, Sequence[Any]]:
    """Return each key's values, still unchecked. Raise ValueError for a grid that cannot be run."""
    grid = settings.standard_sweep if settings.sweep == "standard" else settings.sweep or {}
    if settings.sweep and not grid:
        raise ValueError(
            "a kind of your own has no standard grid. Name the keys and their values, "
            "such as {lowest_hz: [0.03, 0.04]}."
        )
    tested = {key for stage in _UP_TO_THE_TESTS for key in settings.stage_model(stage).model_fields}
    for key, values in grid.items():
        if key in _OF_ANOTHER_STUDY:
            raise ValueError(f"{key} cannot be swept. Give each value a study of its own.")
        if key in type(settings).model_fields and key not in (*tested, "windows"):
            raise ValueError(f"{key} has no bearing on the tests, so it cannot be swept.")
        if not values:
            raise ValueError(f"{key} has no values. For an empty list as a value, write [[]].")
    counts = [len(values) for values in grid.values()]
    if prod(counts) > MOST_COMBINATIONS:
        raise ValueError(
            f"{' × '.join(map(str, counts))} values give {prod(counts)} combinations, and at most "
            f"{MOST_COMBINATIONS} are run. Leave out a key or some values."
        )
    return dict(sorted(grid.items()))  # `--set` reaches Snakemake with its keys sorted


def combinations_of(grid: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(grid, values, strict=True)) for values in product(*grid.values()) if grid]


def value_in_words(value: Any) -> str:
    """A setting's value, much as config.yaml would have it."""
    if isinstance(value, Mapping):
        return ", ".join(f"{key}: {_nested(value[key])}" for key in sorted(value)) or "{}"
    if isinstance(value, list | tuple):
        return ", ".join(map(_nested, value)) or "[]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def _nested(value: Any) -> str:
    words = value_in_words(value)
    return f"[{words}]" if value and isinstance(value, list | tuple | Mapping) else words


@dataclass
class CombinationValidator(Validator):
    """Blames the sweep for the faults of one combination, and names each fault only once."""

    combination: Mapping[str, Any]

    def complain(self, keys: tuple[str, ...], message: str) -> None:
        of_sweep, within = (*keys[:2], "sweep"), keys[2:]
        if within and within[0] in self.combination:
            if message.startswith(("should have at least", "should be a valid tuple")):
                message += " Each value is a list here, so write a list of lists."
            super().complain((*of_sweep, within[0]), message)
            return
        cause = f"{'.'.join(within)}: {message}" if within else message
        if not any(fault.endswith(cause) for fault in self.faults):
            values = (f"{key} = {value_in_words(own)}" for key, own in self.combination.items())
            super().complain(of_sweep, f"with {' and '.join(values)}, {cause}")

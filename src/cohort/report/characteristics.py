"""The rows of the cohort table that come from the sheet's own columns, such as age and sex."""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from cohort.io.sheets.dates import day_order, parse_date
from cohort.report.findings import quartile_cell
from cohort.report.wording import MISSING
from cohort.stats.standardised_differences import standardised_difference

_MOST_CATEGORIES = 10
_IDENTIFIER = re.compile(
    r"(?i:(^|[\W_])(id|uid|mrn|accession)($|[\W_])|[\W_](no|nr|number)\.?$"
    r"|(patient|pat|subject|study|record|case|ecg)id$)|[a-z]I[dD]$"
)
_DATE = re.compile(r"(?i:(^|[\W_])(date|dob|birthdate|birthday)($|[\W_]))|[a-z]Date$")
_FEWEST_TO_TELL = 5
"""Among fewer people, values that all differ are no sign of an identifier."""


class Characteristic(NamedTuple):
    cells: dict[str, str]
    """By group."""
    n_missing: int
    difference: str


def characteristic(
    groups: Mapping[str, pd.DataFrame], column: str, compared: list[str]
) -> Characteristic:
    """Describe a column in each group's records, and its difference between the groups `compared`."""
    everyone = pd.concat(groups.values()).dropna(subset=column)
    values = everyone[column]
    by_person: dict[str, pd.Series] = {}
    if len(values) and (days := _days(values)) is not None:
        cells = {name: _span(own[column].map(days)) for name, own in groups.items()}
    elif _names_or_dates_people(everyone, column):
        cells = {name: _how_many(own[column]) for name, own in groups.items()}
    elif _is_a_quantity(values):
        by_person = {name: own.groupby("subject")[column].median() for name, own in groups.items()}
        cells = {name: quartile_cell(own) for name, own in by_person.items()}
    else:
        cells, by_person = _categories(groups, column)

    missing: set[str] = set()
    for name, own in groups.items():
        known = own.groupby("subject")[column].count() > 0
        missing |= set(known.index[~known])
        if not known.all():
            line = f"missing: {_share((~known).sum(), len(known))}"
            cells[name] = f"{cells[name]}\n{line}" if known.any() else line
    difference = standardised_difference([by_person[n] for n in compared if n in by_person])
    return Characteristic(cells, len(missing), _difference_cell(difference))


def _days(values: pd.Series) -> dict[str, str] | None:
    """Return each value's day, if they are all dates."""
    if pd.api.types.is_numeric_dtype(values):
        return None
    texts = values.unique()
    order = day_order(texts)
    try:
        return {text: parse_date(text, order)[:10] for text in texts}
    except ValueError:
        return None


def _span(days: pd.Series) -> str:
    return f"{days.dropna().min()} to {days.dropna().max()}" if days.count() else MISSING


def _names_or_dates_people(records: pd.DataFrame, column: str) -> bool:
    """Whether the column holds identifiers, or dates that cannot be read, by its name or values."""
    if _IDENTIFIER.search(column) or _DATE.search(column):
        return True
    values = records.drop_duplicates(["subject", column])[column]
    if len(values) < _FEWEST_TO_TELL or not values.is_unique:
        return False
    if not pd.api.types.is_numeric_dtype(values):
        return True
    # Row numbers, and long whole numbers. Large measurements, such as cell counts, are round.
    are_serial = set(values) == set(range(1, len(values) + 1))
    are_long = values.min() >= 10_000 and (values % 1 == 0).all() and (values % 10 != 0).any()
    return bool(are_serial or are_long)


def _how_many(values: pd.Series) -> str:
    count = values.nunique()
    return f"{count} different values" if count > 1 else "1 value" if count else MISSING


def _is_a_quantity(values: pd.Series) -> bool:
    """0 and 1, or 1 and 2, are codes for two categories."""
    is_coded = values.isin([0, 1]).all() or values.isin([1, 2]).all()
    return pd.api.types.is_numeric_dtype(values) and not is_coded


def _categories(
    groups: Mapping[str, pd.DataFrame], column: str
) -> tuple[dict[str, str], dict[str, pd.Series]]:
    """Return each group's cell and, if nobody has two categories, its people's categories."""
    # Values that differ only in letter case are one, as in the tests.
    spellings: dict[str, str] = {}

    def category(value: str | float) -> str:
        text = value if isinstance(value, str) else f"{value:g}"
        return spellings.setdefault(text.casefold(), text)

    held = {
        name: own.dropna(subset=column)
        .assign(category=lambda known: [*map(category, known[column])])
        .drop_duplicates(["subject", "category"])
        for name, own in groups.items()
    }
    if len(spellings) > _MOST_CATEGORIES:
        return {name: _how_many(own["category"]) for name, own in held.items()}, {}
    categories, cells = sorted(spellings.values()), {}
    for name, own in held.items():
        counts, n_known = own["category"].value_counts(), own["subject"].nunique()
        lines = [f"{one}: {_share(counts.get(one, 0), n_known)}" for one in categories if n_known]
        cells[name] = "\n".join(lines) or MISSING
    if len(categories) == 1:
        return {name: categories[0] if len(own) else MISSING for name, own in held.items()}, {}
    if not all(own["subject"].is_unique for own in held.values()):
        return cells, {}
    return cells, {name: own["category"] for name, own in held.items()}


def _share(count: int, total: int) -> str:
    return f"{count} ({100 * count / total:.0f} %)"


def _difference_cell(difference: float) -> str:
    if math.isnan(difference):
        return MISSING
    return "no overlap" if math.isinf(difference) else f"{difference:.2f}"

"""Which covariates a study adjusts for."""

from collections.abc import Iterable, Mapping, Sequence

from cohort.errors import require_choice
from cohort.io.sheets.cells import column_key

BMI = "bmi_kg_m2"
_USUAL = ("age", "age_years", "sex", "gender", "bmi")
_MIN_KNOWN_SHARE = 0.8


def chosen_covariates(
    wanted: Sequence[str] | None, sheet: Sequence[Mapping[str, object]], features: Iterable[str]
) -> list[str]:
    """Return the names as the sheet or the features table spells them; the sheet comes first.

    Without `wanted`, they are those of age, sex and BMI that most records have.
    """
    of_sheet = {column_key(name): name for name in sheet[0]}
    if BMI in sheet[0]:
        of_sheet["bmi"] = BMI
    if wanted is None:
        usual = [of_sheet[key] for key in _USUAL if key in of_sheet]
        needed = _MIN_KNOWN_SHARE * len(sheet)
        return [name for name in usual if sum(row[name] is not None for row in sheet) >= needed]
    columns = {column_key(name): name for name in features} | of_sheet
    for name in wanted:
        require_choice("adjust_for", key := column_key(name), list(columns))
        if key in of_sheet and all(row[of_sheet[key]] is None for row in sheet):
            raise ValueError(f"adjust_for: no record has a usable '{name}'.")
    return list(dict.fromkeys(columns[column_key(name)] for name in wanted))

"""From a features table to the `models` table, and to those of the time to an outcome."""

from collections.abc import Mapping, Sequence

import pandas as pd

from cohort.stats.contrasts import corrected
from cohort.stats.design import ModelDesign
from cohort.stats.models.repeated import repeated_rows
from cohort.stats.models.rows import Adjustment, Row
from cohort.stats.models.two_groups import two_group_rows

_COLUMNS = {
    **dict.fromkeys(("feature", "model", "contrast", "term"), "str"),
    **{"adjusted": "bool", "adjusted_for": "str"},
    **{"n_subjects": "int64", "n_observations": "int64", "n_events": "Int64"},
    **dict.fromkeys(("estimate", "ci_low", "ci_high", "p", "p_adjusted"), "float64"),
    **{"p_proportional": "float64", "sd": "float64", "inference": "str", "note": "str"},
}
_CURVE_COLUMNS = {
    **{"by": "str", "part": "str", "time_days": "float64"},
    **dict.fromkeys(("n_at_risk", "n_events", "n_censored"), "int64"),
    **dict.fromkeys(("share_free", "ci_low", "ci_high"), "float64"),
}
_LOG_RANK_COLUMNS = {
    **{"by": "str", "limit": "float64", "n_subjects": "int64", "n_events": "int64"},
    **{"statistic": "float64", "p": "float64", "p_adjusted": "float64", "note": "str"},
}


def run_models(
    features: pd.DataFrame,
    design: ModelDesign,
    adjustment: Adjustment,
    at_risk: pd.DataFrame | None = None,
    seed: int = 0,
) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
    """Fit each model crude and adjusted. The further tables need `at_risk`, from `times_at_risk`."""
    rows: list[Row] = []
    survival = {}
    if at_risk is not None:
        from cohort.stats.models.time_to_event import time_to_event

        found = time_to_event(features, at_risk, design.modelled, adjustment)
        named = {"model": "cox", "contrast": f"time to {at_risk.attrs['outcome']}"}
        rows += [row | named for row in found.cox]
        survival = {
            "people": found.people,
            "curves": found.curves.reindex(columns=list(_CURVE_COLUMNS)).astype(_CURVE_COLUMNS),
            "log_rank": _table(found.log_rank, _LOG_RANK_COLUMNS, [], design.correction),
        }
    for contrast in design.contrasts:
        for modelled in design.modelled:
            rows += two_group_rows(features, modelled, contrast, adjustment, seed)
    for modelled in design.modelled:
        if design.repeated and not modelled.are_flags:
            rows += repeated_rows(features, modelled, design.repeated, adjustment)
    return _table(rows, _COLUMNS, ["model", "contrast", "adjusted"], design.correction), survival


def _table(
    rows: Sequence[Row], columns: Mapping[str, str], keys: Sequence[str], correction: str
) -> pd.DataFrame:
    """Correct the p-values of each family that have the same `keys`."""
    table = pd.DataFrame(rows, columns=[*columns, "family"]).astype(columns)
    for _, p in table.dropna(subset="p").groupby([*keys, "family"], dropna=False)["p"]:
        table.loc[p.index, "p_adjusted"] = corrected(p.to_numpy(), correction)
    return table.drop(columns="family")

"""What the study tests: each index between each pair of groups, on ECGs from before the outcome."""

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from cohort.stats.covariates import covariate_columns
from cohort.stats.design import (
    Analysis,
    Compared,
    Contrast,
    Design,
    ModelDesign,
    Modelled,
    Repeated,
    Sample,
)
from cohort.studies.defaults import group_contrasts, group_pairs
from cohort.studies.pwave_indices.features import (
    BEFORE,
    BLOCKS,
    CLINICAL,
    DURATION,
    OF_THE_WHOLE_ECG,
    SIX,
    VOLTAGE,
)
from cohort.studies.pwave_indices.settings import GroupSettings, LeadSettings, TestSettings

_FAMILIES = {"the six indices": SIX, "the clinical indices": CLINICAL, "interatrial block": BLOCKS}


def rows_tested(feature: str, settings: LeadSettings) -> dict[str, Any]:
    """The values of the features table's columns that pick an index's observations."""
    rows: dict[str, Any] = {"phase": BEFORE, "method": settings.delineators[0]}
    if feature in (DURATION, VOLTAGE):
        return rows | {"in_tested_leads": True}
    return rows | ({"main_row": True} if feature in OF_THE_WHOLE_ECG else {"lead": settings.lead})


def design(features: pd.DataFrame, records: pd.DataFrame, settings: TestSettings) -> Design:
    """The source names no index in advance, so none is primary."""
    covariates = covariate_columns(settings.adjust_for, features)
    analyses = [
        analysis
        for contrast in _contrasts(records, settings.control_group)
        for analysis in _analyses(contrast, covariates, settings)
    ]
    return Design(analyses, correction="holm")


def models(features: pd.DataFrame, records: pd.DataFrame, settings: GroupSettings) -> ModelDesign:
    """The indices as they are tested and, where somebody has two dated ECGs, their trends."""
    modelled = [
        Modelled([name], rows_tested(name, settings), family=family, are_flags=names is BLOCKS)
        for family, names in _FAMILIES.items()
        for name in names
    ]
    contrasts = _contrasts(records, settings.control_group)
    days = features[features["phase"] == BEFORE].groupby("subject")["follow_up_days"]
    trends = Repeated("follow_up_days", "time", groups=group_pairs(contrasts))
    has_trends = (days.nunique() > 1).any()
    return ModelDesign(modelled, contrasts, trends if has_trends else None, correction="holm")


def _contrasts(records: pd.DataFrame, control: str | None) -> list[Contrast]:
    if control is None:
        return group_contrasts(records)
    return [
        Contrast(f"{group} vs {control}", Sample({"group": group}), Sample({"group": control}))
        for group in sorted(set(records["group"].dropna()) - {control})
    ]


def _analyses(
    contrast: Contrast, covariates: Sequence[str], settings: TestSettings
) -> Iterator[Analysis]:
    usual: list[Compared] = ["median", "mean", "variance"]
    usual += ["adjusted mean"] if covariates else []
    for family, names in _FAMILIES.items():
        kinds: list[Compared] = ["share"] if names is BLOCKS else usual
        for compares in kinds:
            for name in names:
                rows, others = rows_tested(name, settings), [c for c in covariates if c != name]
                if compares == "adjusted mean" and not others:
                    continue
                yield Analysis(
                    contrast,
                    [name],
                    keys={"method": rows.pop("method")},
                    only=rows,
                    compares=compares,
                    covariates=others if compares == "adjusted mean" else (),
                    family=family,
                )

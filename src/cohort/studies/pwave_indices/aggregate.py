"""Results that need the sheets or the whole cohort: follow-up, BMI, trends and agreement."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cohort.config.covariates import BMI
from cohort.config.events_sheet import EVENT_COLUMNS
from cohort.io.results.tables import typed_table
from cohort.studies.interface import Aggregate, Collected
from cohort.studies.pwave_indices.agreement import agreement_table
from cohort.studies.pwave_indices.covariates import body_mass_index
from cohort.studies.pwave_indices.features import ACROSS_LEADS, VOLTAGE
from cohort.studies.pwave_indices.follow_up import as_tested, place_in_time, trend_table
from cohort.studies.pwave_indices.settings import FollowUpSettings

_USUAL_BMI = 25
_WINDOW = ["record", "start_s", "end_s", "window", "episode"]


def complete(collected: Collected, settings: FollowUpSettings) -> Aggregate:
    events = typed_table(collected.sheets.get("events", []), EVENT_COLUMNS)
    sheet = [collected.covariates[record] for record in collected.records["record"]]
    records = place_in_time(
        collected.records,
        [row.get("date") for row in sheet],
        events if settings.events else None,
        settings.outcome,
    )
    records[BMI] = np.array([body_mass_index(row) for row in sheet], dtype=float)

    features, by_record = collected.features, records.set_index("record")
    for name in ("group", "phase", "follow_up_days", "days_from_outcome", BMI):
        features[name] = by_record[name].reindex(features["record"]).array
    features["p_voltage_bmi_mv"] = features[VOLTAGE] * features[BMI] / _USUAL_BMI

    tested = features[features["method"] == settings.delineators[0]]
    by_preference = tested.sort_values(
        "lead", key=lambda lead: lead != settings.lead, kind="stable"
    )
    features["main_row"] = features.index.isin(by_preference.drop_duplicates(_WINDOW).index)
    features["in_tested_leads"] = features["lead"].isin(settings.leads)
    ecgs = [features[key] for key in (*_WINDOW, "method")]
    for name, column in ACROSS_LEADS.items():
        in_tested_leads = features[name].where(features["in_tested_leads"])
        features[column] = in_tested_leads.groupby(ecgs, dropna=False).transform("median")
    trends = trend_table(as_tested(features, settings.lead))
    return Aggregate(features, records, details={"events": events, "trends": trends})


def derive(features: pd.DataFrame, details: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {"agreement": agreement_table(features, details["reference_features"])}

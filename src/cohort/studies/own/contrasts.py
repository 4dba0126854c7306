"""A user's own features are tested in every comparison that the study makes."""

from cohort.stats.design import Analysis, Design
from cohort.studies.kinds import settings_model
from cohort.studies.own.code import OwnCode, features_in


def own_analyses(design: Design, kind: str, own_code: list[OwnCode]) -> list[Analysis]:
    """They are a family of their own, so that adding one changes none of the study's p-values."""
    contrasts = {own.contrast.name: own.contrast for own in design.analyses if not own.table}
    names, main_rows = list(features_in(own_code)), settings_model(kind).main_rows
    return [Analysis(c, names, only=main_rows, family="own") for c in contrasts.values() if names]

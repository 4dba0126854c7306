"""What the study tests: change over time, the arms at each time, and the change between arms."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import pandas as pd

from cohort.stats.design import (
    Analysis,
    Contrast,
    Design,
    ModelDesign,
    Modelled,
    Primary,
    Repeated,
    Sample,
)
from cohort.studies.pre_af.features import (
    AF,
    CONTROL,
    DISTANCES,
    FAMILIES,
    FROM_THE_EARLIEST,
    METHODS,
    RHYTHM,
    SLOPES,
    TESTED,
    WHATEVER_THE_METHOD,
)
from cohort.studies.pre_af.settings import PrimarySettings

_SAME_IN_A_PAIR = ("lead_set",)


def change_within(arm: str, pair: tuple[str, str]) -> Contrast:
    return Contrast(f"{arm}: {pair[0]} to {pair[1]}", Sample({"arm": arm}, pair, _SAME_IN_A_PAIR))


def arms_at(window: str) -> Contrast:
    af, control = (Sample({"arm": arm, "window": window}) for arm in (AF, CONTROL))
    return Contrast(f"{window}: {AF} vs {CONTROL}", af, control)


def change_between_arms(pair: tuple[str, str]) -> Contrast:
    af, control = (Sample({"arm": arm}, pair, _SAME_IN_A_PAIR) for arm in (AF, CONTROL))
    return Contrast(f"{pair[0]} to {pair[1]}: {AF} vs {CONTROL}", af, control)


def slope_within(arm: str) -> Contrast:
    return Contrast(f"{arm}: slope", Sample({"arm": arm}))


def slope_between_arms() -> Contrast:
    return Contrast(f"slope: {AF} vs {CONTROL}", Sample({"arm": AF}), Sample({"arm": CONTROL}))


def window_pairs(settings: PrimarySettings) -> list[tuple[str, str]]:
    return list(combinations(settings.window_order, 2))


def arms_in(*tables: pd.DataFrame) -> list[str]:
    return [AF, CONTROL] if any((table["arm"] == CONTROL).any() for table in tables) else [AF]


def comparable(features: pd.DataFrame) -> pd.DataFrame:
    """For summaries: blank the roughness of all but the commonest sampling rate."""
    other_rate = ~features["native_fs_hz"].isin(features["native_fs_hz"].mode()[:1])
    return features.assign(
        **{name: features[name].mask(other_rate) for name in FAMILIES["Roughness"]}
    )


def design(features: pd.DataFrame, records: pd.DataFrame, settings: PrimarySettings) -> Design:
    pairs, arms = window_pairs(settings), arms_in(records, features)
    primary = Primary(
        settings.primary_feature,
        change_within(AF, settings.primary_pair).name,
        settings.primary_keys,
    )
    # With two leads nobody has a third component, and there is nothing to say about it.
    present = [f for f in TESTED if features[f].notna().any() or f == primary.feature]
    signed = [name for name in present if name not in DISTANCES]
    own = [name for name in present if name not in FROM_THE_EARLIEST]
    tested = [(change_within(arm, pair), signed) for arm in arms for pair in pairs]
    of_slopes = [(slope_within(arm), signed) for arm in arms]
    if CONTROL in arms:
        tested += [(arms_at(window), own) for window in settings.window_order]
        tested += [(change_between_arms(pair), present) for pair in pairs]
        of_slopes.append((slope_between_arms(), present))
    analyses = [analysis for contrast, names in tested for analysis in _analyses(contrast, names)]
    analyses += [
        replace(analysis, table=SLOPES, family="slopes")
        for contrast, names in of_slopes
        for analysis in _analyses(contrast, names)
    ]
    return Design(analyses, primary, replica_comparisons=max(len(pairs), 1))


def models(features: pd.DataFrame, records: pd.DataFrame, settings: PrimarySettings) -> ModelDesign:
    """By the primary test's method: the arms in its two windows, and time by arm in all."""
    own = [f for f in TESTED if features[f].notna().any() and f not in FROM_THE_EARLIEST]
    roughness = [name for name in own if name in FAMILIES["Roughness"]]
    others = [name for name in own if name not in (*RHYTHM, *roughness)]
    only = {"method": settings.primary_method}
    modelled = [
        Modelled(others, only, ["lead_set"]),
        Modelled(roughness, only, ["lead_set", "native_fs_hz"]),
        Modelled([name for name in own if name in RHYTHM], {"method": "pca"}),
    ]
    has_controls = CONTROL in arms_in(records, features)
    pairs = list(dict.fromkeys([settings.primary_pair, *window_pairs(settings)]))
    time_by_arm = Repeated(
        "window",
        "time",
        pairs,
        wording="{0} to {1}" if has_controls else f"{AF}: {{0}} to {{1}}",
        group="arm",
        groups=[(AF, CONTROL)] if has_controls else [],
        occasion=["episode", *_SAME_IN_A_PAIR],
    )
    contrasts = [arms_at(window) for window in settings.primary_pair] if has_controls else []
    return ModelDesign(modelled, contrasts, time_by_arm)


def _analyses(contrast: Contrast, features: list[str]) -> Iterator[Analysis]:
    """Arms are compared on like lead sets only, and roughness on like sampling rates."""
    alike = ["lead_set"] if contrast.against else []
    shared = [name for name in features if name in WHATEVER_THE_METHOD]
    roughness = [name for name in features if name in FAMILIES["Roughness"]]
    others = [name for name in features if name not in (*shared, *roughness)]
    for method in METHODS:
        keys = {"method": method}
        yield Analysis(contrast, others, keys, alike)
        yield Analysis(contrast, roughness, keys, [*alike, "native_fs_hz"])
    # These are the same in each method's row, so one of the rows stands for all.
    of_the_leads = [name for name in shared if name not in RHYTHM]
    yield Analysis(contrast, [f for f in shared if f in RHYTHM], only={"method": "pca"})
    yield Analysis(contrast, of_the_leads, alike=alike, only={"method": "pca"})

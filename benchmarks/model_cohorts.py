"""Simulated tables of people with known effects, and their models as a study would fit them.

In all of them, age acts on the feature and on what the feature is compared with.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from cohort.stats.design import Contrast, ModelDesign, Modelled, Repeated, Sample
from cohort.stats.follow_up import times_at_risk
from cohort.stats.models.rows import Adjustment
from cohort.stats.models.table import run_models

Shape = Callable[[np.random.Generator, int], np.ndarray]
SHAPES: dict[str, Shape] = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(size=n) / 2,
    "mostly zero": lambda rng, n: 2 * rng.exponential(size=n) * (rng.random(n) < 0.25),
}
AGE = Adjustment(["age"], ["age"])
WINDOWS = ("60min", "30min", "5min")
GROUPS = Contrast("AF vs control", Sample({"group": "AF"}), Sample({"group": "control"}))
_MODELLED = [Modelled(["x"])]
_START = pd.Timestamp("2020-01-01")


class Cohort(NamedTuple):
    features: pd.DataFrame
    design: ModelDesign
    events: pd.DataFrame | None = None

    def fitted(self, adjustment: Adjustment = AGE) -> tuple[pd.DataFrame, dict[str, pd.DataFrame]]:
        at_risk = None
        if self.events is not None:
            at_risk = times_at_risk(self.features, self.events, "AF", ["end"])
        return run_models(self.features, self.design, adjustment, at_risk)


def _people(rng: np.random.Generator, n: int) -> pd.DataFrame:
    return pd.DataFrame({"subject": [f"s{i:04}" for i in range(n)], "age": rng.normal(size=n)})


def _dates(days: np.ndarray) -> pd.Index:
    return (_START + pd.to_timedelta(days, unit="D")).strftime("%Y-%m-%d")


def _confounded(rng: np.random.Generator, age: np.ndarray, shape: str) -> np.ndarray:
    """Age scales a feature that cannot be negative, so that it keeps its shape."""
    values = SHAPES[shape](rng, len(age))
    return values + 0.6 * age if shape == "normal" else values * np.exp(0.4 * age)


def followed(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is the log hazard ratio for each unit. Follow-up lasts a week to five years, and
    less in the old. Everybody has a second ECG, whose value depends on the outcome."""
    people = _people(rng, n)
    age = people["age"].to_numpy()
    x = _confounded(rng, age, shape)
    to_af = np.ceil(rng.exponential(2500 / np.exp(effect * x + 0.7 * age)))
    to_end = np.ceil(rng.uniform(7, 1826, n) * np.where(age > 0.5, 0.6, 1))
    entry, had_af = rng.integers(0, 700, n), to_af <= to_end
    first = people.assign(record=people["subject"] + "a", x=x, date=_dates(entry))
    second = people.assign(record=people["subject"] + "b", x=x + had_af, date=_dates(entry + 6))
    events = people[["subject"]].assign(
        date=_dates(entry + np.minimum(to_af, to_end)), event=np.where(had_af, "AF", "end")
    )
    features = pd.concat([second, first], ignore_index=True).assign(group="", duration_s=10.0)
    return Cohort(features, ModelDesign(_MODELLED), events)


def cases(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is the log odds ratio for each unit. A person has one to five episodes, which
    scatter evenly about their value."""
    people = _people(rng, n)
    x = _confounded(rng, people["age"].to_numpy(), shape)
    is_case = rng.random(n) < expit(-0.9 + effect * x + 0.7 * people["age"])
    people = people.assign(x=x, group=np.where(is_case, "AF", "control"))
    rows = people.loc[people.index.repeat(rng.choice([1, 3, 5], n))]
    by_person = rows.groupby("subject")
    rows["x"] += 0.3 * (by_person.cumcount() - (by_person["x"].transform("size") - 1) / 2)
    return Cohort(rows.reset_index(drop=True), ModelDesign(_MODELLED, [GROUPS]))


def _with_groups(rng: np.random.Generator, n: int) -> pd.DataFrame:
    """The oldest, by and large, make up the third with AF."""
    people = _people(rng, n)
    order = (people["age"] + 1.5 * rng.normal(size=n)).rank()
    return people.assign(group=np.where(order > 2 * n / 3, "AF", "control"))


def groups(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is the difference of the groups' means. A person has one to five episodes."""
    people = _with_groups(rng, n)
    people["x"] = SHAPES[shape](rng, n) + 0.6 * people["age"] + effect * (people["group"] == "AF")
    rows = people.loc[people.index.repeat(rng.integers(1, 6, n))].reset_index(drop=True)
    rows["x"] += rng.normal(0, 0.3, len(rows))
    return Cohort(rows, ModelDesign(_MODELLED, [GROUPS]))


def episodes(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is how much more the AF group changes from the first window to the last. People
    have one to six episodes and their own change, which varies twice as much in AF. A tenth of
    the windows is lost."""
    people = _with_groups(rng, n)
    is_af = people["group"] == "AF"
    change = effect * is_af + 0.6 * people["age"] + rng.normal(size=n) * (1 + is_af) / 2
    people = people.assign(level=rng.normal(0, 3, n), change=change)
    rows = people.loc[people.index.repeat(rng.integers(1, 7, n))].reset_index(drop=True)
    rows = rows.assign(episode=rows.index, level=rows["level"] + rng.normal(size=len(rows)))
    rows = rows.merge(pd.DataFrame({"window": WINDOWS, "way": [0, 0.5, 1]}), how="cross")
    rows["x"] = rows["level"] + rows["way"] * rows["change"] + SHAPES[shape](rng, len(rows))
    pair, compared = (WINDOWS[0], WINDOWS[-1]), [("AF", "control")]
    repeated = Repeated("window", "time", [pair], groups=compared, occasion=["episode"])
    return Cohort(rows[rng.random(len(rows)) > 0.1], ModelDesign(_MODELLED, repeated=repeated))


def sites(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is site B less site A. The young are recorded at B less often, and a person has
    up to two records at a site."""
    people = _people(rng, n).assign(level=rng.normal(size=n), group="")
    rows = people.merge(pd.DataFrame({"site": list("ABC")}), how="cross")
    is_b = rows["site"] == "B"
    rows["level"] += rows["age"] + effect * is_b + rng.normal(size=len(rows)) * (1 + is_b) / 2
    rows = rows[rng.random(len(rows)) < np.where(is_b, expit(1 + rows["age"]), 0.8)]
    rows = rows.loc[rows.index.repeat(rng.integers(1, 3, len(rows)))].reset_index(drop=True)
    rows["x"] = rows["level"] + SHAPES[shape](rng, len(rows))
    return Cohort(rows, ModelDesign(_MODELLED, repeated=Repeated("site", "site", [("A", "B")])))


def visits(rng: np.random.Generator, n: int, effect: float, shape: str = "normal") -> Cohort:
    """`effect` is how much more the AF group changes in a year. People have their own slopes,
    and two to six ECGs over three months to five years."""
    people = _with_groups(rng, n)
    slope = effect * (people["group"] == "AF") + 0.3 * people["age"] + rng.normal(0, 0.4, n)
    people = people.assign(level=rng.normal(0, 3, n), slope=slope, years=rng.uniform(0.25, 5, n))
    rows = people.loc[people.index.repeat(rng.integers(2, 7, n))].reset_index(drop=True)
    by_person = rows.groupby("subject")
    years = rows["years"] * by_person.cumcount() / (by_person["age"].transform("size") - 1)
    rows["x"] = rows["level"] + years * rows["slope"] + SHAPES[shape](rng, len(rows))
    rows = rows.assign(days=365.25 * years, age=rows["age"] + years / 10)
    trend = Repeated("days", "time", groups=[("AF", "control")])
    return Cohort(rows, ModelDesign(_MODELLED, repeated=trend))

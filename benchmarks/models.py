"""False positives and coverage of the models, over simulated cohorts with a confounder."""

import argparse
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from benchmarks import model_cohorts as cohorts
from benchmarks.markdown import show

EFFECT = 0.5
Simulator = Callable[[np.random.Generator, int, float, str], cohorts.Cohort]
DESIGNS: list[tuple[str, str, Simulator, list[tuple[int, str]]]] = [
    ("Cox", "cox", cohorts.followed, [(60, "normal"), (150, "skewed"), (150, "mostly zero")]),
    (
        "Logistic",
        "logistic",
        cohorts.cases,
        [(60, "normal"), (150, "skewed"), (150, "mostly zero")],
    ),
    ("Linear", "linear", cohorts.groups, [(21, "normal"), (60, "skewed")]),
    ("Mixed, time × group", "mixed", cohorts.episodes, [(21, "normal"), (45, "skewed")]),
    ("Mixed, site", "mixed", cohorts.sites, [(15, "normal"), (30, "mostly zero")]),
    ("Mixed, trend × group", "mixed", cohorts.visits, [(30, "normal"), (60, "skewed")]),
]


def simulated(
    simulator: Simulator, model: str, n: int, effect: float, shape: str, n_cohorts: int
) -> pd.DataFrame:
    """Each cohort's crude and adjusted row of the last term, with its `truth`."""
    rng, rows = np.random.default_rng([n, round(10 * effect), len(shape)]), []
    for _ in range(n_cohorts):
        models, _ = simulator(rng, n, effect, shape).fitted()
        rows.append(models[models["model"] == model].drop_duplicates("adjusted", keep="last"))
    found = pd.concat(rows, ignore_index=True).dropna(subset="p")
    is_ratio = model in ("cox", "logistic")
    return found.assign(truth=np.exp(effect * found["sd"]) if is_ratio else effect)


def _lines(models: list[str], n_cohorts: int) -> Iterator[dict[str, object]]:
    for name, model, simulator, cases in DESIGNS:
        for n, shape in cases if model in models else ():
            null = simulated(simulator, model, n, 0, shape, n_cohorts)
            crude, adjusted = (own for _, own in null.groupby("adjusted"))
            # An effect only shifts a mixed model's interval, so the same cohorts show its coverage.
            with_effect = adjusted
            if model != "mixed":
                with_effect = simulated(simulator, model, n, EFFECT, shape, n_cohorts).query(
                    "adjusted"
                )
            covers = with_effect["truth"].between(with_effect["ci_low"], with_effect["ci_high"])
            shares = {
                "Crude p < 0.05": crude["p"] < 0.05,
                "p < 0.05": adjusted["p"] < 0.05,
                "p < 0.001": adjusted["p"] < 0.001,
                "Coverage": covers,
            }
            if model == "cox":
                shares["Hazards called not proportional"] = adjusted["p_proportional"] < 0.05
            line = {"Model": name, "People": n, "Values": shape, "With a number": len(adjusted)}
            yield line | {head: f"{100 * share.mean():.1f}" for head, share in shares.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=1000)
    parser.add_argument("--models", nargs="+", default=[design[1] for design in DESIGNS])
    options, _ = parser.parse_known_args()
    for line in _lines(options.models, options.cohorts):
        show("Simulated cohorts, in %", [line])

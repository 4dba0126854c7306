"""A search for the delineator parameters that best match reference marks."""

import hashlib
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np

from cohort.ecg.scoring.marks import CSE_LIMITS_MS, TOLERANCE_S, Tally

_MAX_ROUNDS = 3


def cost_ms(tallies: Mapping[str, Tally]) -> float:
    """The mean RMS error of the CSE points, in which a missed or false mark errs by the tolerance."""
    costs = []
    for point in CSE_LIMITS_MS:
        counted = tallies.get(point, Tally())
        if counted.n_reference:
            n_wrong = counted.n_reference - len(counted.errors_ms) + np.nan_to_num(counted.n_false)
            squares = np.sum(counted.errors_ms**2) + n_wrong * (1000 * TOLERANCE_S) ** 2
            costs.append(np.sqrt(squares / (len(counted.errors_ms) + n_wrong)))
    return float(np.mean(costs)) if costs else np.nan


def split_subjects(subjects: Collection[str], seed: int = 0) -> tuple[list[str], list[str]]:
    """Return a half to tune on and a half to report on, whatever the order given."""
    shuffled = sorted(
        set(subjects), key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest()
    )
    return sorted(shuffled[::2]), sorted(shuffled[1::2])


def search(
    cost_of: Callable[[dict[str, float]], float],
    start: Mapping[str, float],
    trial_values: Mapping[str, Sequence[float]],
) -> tuple[dict[str, float], list[dict[str, float]]]:
    """Change one parameter at a time while that helps. Return the best, and every trial."""
    costs: dict[tuple[float, ...], float] = {}

    def remembered(values: dict[str, float]) -> float:
        key = tuple(values.values())
        if key not in costs:
            costs[key] = cost_of(values)
        return costs[key]

    best = dict(start)
    for _ in range(_MAX_ROUNDS):
        for name, values in trial_values.items():
            best = min([best, *({**best, name: v} for v in (start[name], *values))], key=remembered)
    return best, [{**dict(zip(start, key, strict=True)), "cost_ms": c} for key, c in costs.items()]

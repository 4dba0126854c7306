"""Cutting a sequence into runs of a few states."""

import numpy as np

from cohort.arrays import Floats, Ints
from cohort.dsp.compiled import compiled


@compiled
def best_states(scores: Floats, switch_costs: Floats) -> Ints:
    """Viterbi: the states that maximise `scores` (step, state) less `switch_costs` (from, to)."""
    n_steps, n_states = scores.shape
    came_from, totals = np.zeros((n_steps, n_states), np.int8), np.zeros(n_states)
    previous = totals.copy()
    for step in range(n_steps):
        previous[:] = totals
        for state in range(n_states):
            best, highest = state, previous[state] - switch_costs[state, state]
            for other in range(n_states):
                total = previous[other] - switch_costs[other, state]
                if total > highest:
                    best, highest = other, total
            came_from[step, state], totals[state] = best, highest + scores[step, state]
    states, state = np.empty(n_steps, np.int64), int(totals.argmax())
    for step in range(n_steps - 1, -1, -1):
        states[step] = state
        state = int(came_from[step, state])
    return states

"""How often another draw of the demo's `incident_af` study shows what was planted in it.

Errors of the size that its ECGs are measured with stand in for simulating and measuring them.
"""

import numpy as np
import pandas as pd
from scipy.stats import zscore

from benchmarks.markdown import show
from cohort.simulate.incidence import PLANTED_HAZARD_RATIO, SUBJECTS, simulate_person
from cohort.stats.models.ratios import hazard_ratio

N_COHORTS = 1000
DURATION_ERROR_MS, VOLTAGE_ERROR_MV = 1.9, 0.009


def findings(draw: int) -> dict[str, bool]:
    rng = np.random.default_rng(draw)
    people = [simulate_person(f"draw{draw}_{number}") for number in range(len(SUBJECTS))]
    days = np.array([(person.last_date - person.ecg_date).days for person in people], float)
    had_af, ages = np.array([p.had_af for p in people]), [p.age_years for p in people]
    durations = zscore(rng.normal([p.p_wave.duration_ms for p in people], DURATION_ERROR_MS))
    voltages = zscore(rng.normal([p.p_wave.amplitude_mv for p in people], VOLTAGE_ERROR_MV))
    duration, crude_voltage, voltage = (
        hazard_ratio(days, had_af, np.column_stack(columns))[0]
        for columns in ([durations, ages], [voltages], [voltages, ages])
    )
    found = {
        "P duration, adjusted: p < 0.05": duration.p < 0.05,
        "P voltage, crude: p < 0.05": crude_voltage.p < 0.05,
        "P duration, adjusted: the interval holds the planted ratio": (
            duration.ci_low < PLANTED_HAZARD_RATIO < duration.ci_high
        ),
        "P voltage, adjusted: the interval holds 1": voltage.ci_low < 1 < voltage.ci_high,
    }
    return found | {"All four": all(found.values())}


if __name__ == "__main__":
    shares = pd.DataFrame(map(findings, range(N_COHORTS))).mean()
    rows = [{"Finding": name, "Cohorts": f"{100 * own:.1f} %"} for name, own in shares.items()]
    show(f"{N_COHORTS} simulated cohorts", rows)

"""The demo's people who have one resting ECG, and are then followed until AF or the last contact.

Their hazard of AF is constant, and depends on P duration and age alone. P voltage falls with age, so
it seems to predict AF until age is adjusted for. After a change here, run this module in the
checkout: it rewrites these people's rows in the demo's sheets.
"""

import math
import zlib
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from cohort.simulate.resting import PWave

PLANTED_HAZARD_RATIO = 2.0
"""For each SD of P duration, among people of the same age."""
PLANTED_HAZARD_RATIO_OF_AGE = 3.0
"""For each SD of age."""
PLANTED_AGE_VOLTAGE_CORRELATION = -0.8
SUBJECTS = [f"sim_incident{number:03d}" for number in range(1, 121)]

_AVERAGE_PERSONS_HAZARD_PER_YEAR = 0.3
_FOLLOW_UP_YEARS = (0.5, 6.0)
_FIRST_ECG, _RECRUITING_DAYS, _DAYS_A_YEAR = date(2015, 1, 1), 730, 365.25


@dataclass(frozen=True)
class Person:
    age_years: int
    p_wave: PWave
    ecg_date: date
    last_date: date
    """Of their AF, or else of the end of their follow-up."""
    had_af: bool


def simulate_person(subject: str) -> Person:
    # The sheets are stored and the ECGs are not. Only this generator is the same in every NumPy.
    rng = np.random.RandomState(zlib.crc32(subject.encode()))
    age_sds, duration_sds, own_voltage_sds = rng.normal(size=3)
    shared = PLANTED_AGE_VOLTAGE_CORRELATION
    voltage_sds = shared * age_sds + math.sqrt(1 - shared**2) * own_voltage_sds
    hazard_per_year = (
        _AVERAGE_PERSONS_HAZARD_PER_YEAR
        * PLANTED_HAZARD_RATIO**duration_sds
        * PLANTED_HAZARD_RATIO_OF_AGE**age_sds
    )
    years_to_af = rng.exponential(1 / hazard_per_year)
    years_followed = rng.uniform(*_FOLLOW_UP_YEARS)
    ecg_date = _FIRST_ECG + timedelta(int(rng.uniform(0, _RECRUITING_DAYS)))
    return Person(
        age_years=round(64 + 10 * age_sds),
        p_wave=PWave(
            duration_ms=110 + 12 * duration_sds,
            amplitude_mv=0.15 * math.exp(0.18 * voltage_sds),
            axis_deg=rng.normal(52, 6),
            terminal_depth_mv=0.045 * rng.lognormal(0, 0.2),
            terminal_ms=rng.normal(42, 4),
        ),
        ecg_date=ecg_date,
        last_date=ecg_date + timedelta(math.ceil(_DAYS_A_YEAR * min(years_to_af, years_followed))),
        had_af=years_to_af < years_followed,
    )


def demo_sheets(folder: Path) -> dict[Path, str]:
    """Return the text that each of the demo's sheets in `folder` should have."""
    header, *rows = (folder / "records.csv").read_text().splitlines()
    records = [header, *(row for row in rows if row.split(",")[1] not in SUBJECTS)]
    events = ["subject,date,event"]
    for subject in SUBJECTS:
        person = simulate_person(subject)
        cells = {
            "path": f"recordings/{subject}.hea",
            "subject": subject,
            "dataset": "simulated_incidence",
            "date": str(person.ecg_date),
            "age": str(person.age_years),
        }
        records.append(",".join(cells.get(column, "") for column in header.split(",")))
        event = "AF" if person.had_af else "end of follow-up"
        events.append(f"{subject},{person.last_date},{event}")
    return {
        folder / "records.csv": "\n".join(records) + "\n",
        folder / "incident_af_events.csv": "\n".join(events) + "\n",
    }


if __name__ == "__main__":
    for file, text in demo_sheets(Path("config")).items():
        file.write_text(text)

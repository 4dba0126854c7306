import numpy as np
import pandas as pd
import pytest

from cohort.report.cohort_tables import cohort_table
from cohort.stats.standardised_differences import standardised_difference

PEOPLE = pd.DataFrame(
    {
        "group": list("aaaaaabbbbbccccc"),
        "age": [61, 70, 55, 48, 66, np.nan, 52, 49, 58, 63, 41, 70, 75, 68, 81, 59],
        "sex": list("FMMMFMFFFMFMFMMF"),
        "stage": list("1223121112333231"),
    }
)
DIFFERENCE, MISSING = "Standardised difference", "Missing (subjects)"


def table_of(people, left_out=()):
    covariates = [name for name in people if name not in ("group", "subject")]
    records = people.assign(record=[f"r{n}" for n in range(len(people))])
    records = records.assign(
        subject=records.get("subject", records["record"]), duration_s=10, fs_hz=500, leads="II"
    )
    windows = records.assign(episode="", analysed=~records["record"].isin(left_out))
    used = windows.loc[windows["analysed"], "record"]
    return cohort_table(records, windows, covariates, used).cells.set_index("")


# From tableone 0.9.6: TableOne(PEOPLE, groupby="group", categorical=["sex", "stage"], smd=True)
@pytest.mark.parametrize(
    ("column", "by_pair"),
    [
        ("age", {"ab": 0.860814, "ac": 1.25009, "bc": 2.16225}),
        ("sex", {"ab": 1.06749, "ac": 0.138675, "bc": 0.894427}),
        ("stage", {"ab": 0.681005, "ac": 1.010664, "bc": 1.0}),
    ],
)
def test_the_differences_are_those_of_tableone(column, by_pair):
    values = dict(list(PEOPLE.groupby("group")[column]))
    for names, expected in {**by_pair, "abc": max(by_pair.values())}.items():
        found = standardised_difference([values[name] for name in names])
        assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        (["x", "y"], ["z", "z"], np.inf),
        ([0.1] * 3, [0.7] * 3, np.inf),
        ([0.1] * 3, [0.1] * 7, 0),
        (["x", "x"], ["x", "x"], 0),
        ([1, 2], [3, None], np.nan),
    ],
)
def test_groups_that_do_not_overlap_or_vary(first, second, expected):
    found = standardised_difference([pd.Series(first), pd.Series(second)])
    assert found == pytest.approx(expected, nan_ok=True)


def test_the_table_describes_those_analysed():
    table = table_of(PEOPLE, left_out=["r0", "r1"])
    assert list(table.columns) == ["a", "b", "c", MISSING, DIFFERENCE]
    assert list(table.loc[["Subjects", "Subjects described below"], "a"]) == [6, 4]
    assert table.loc["Age *", "a"] == "55 [51.5, 60.5]\nmissing: 1 (25 %)"
    assert table.loc["Sex *", "a"] == "F: 1 (25 %)\nM: 3 (75 %)"
    assert list(table.loc["Age *", [MISSING, DIFFERENCE]]) == [1, "2.16"]
    assert "Age *" not in table_of(PEOPLE, left_out=[f"r{n}" for n in range(16)]).index


def test_a_person_counts_once_and_codes_and_letter_case_are_categories():
    people = pd.DataFrame(
        {
            "subject": list("ppppqrst"),
            "group": [*"aaaaabb", None],
            "diabetes": [1, 1, None, 1, 0, 1, 1, 0],
            "sex": list("FfFFMfMM"),
            "visit": list("12341111"),
        }
    )
    table = table_of(people)
    assert table.loc["Diabetes *", "a"] == "0: 1 (50 %)\n1: 1 (50 %)"
    assert list(table.loc["Diabetes *", [MISSING, DIFFERENCE]]) == [0, "1.41"]
    assert list(table.loc[["Sex *", "Visit *"], DIFFERENCE]) == ["0.00", "–"]


@pytest.mark.parametrize(
    ("column", "values", "has_difference"),
    [
        ("PatientID", PEOPLE["age"], False),
        ("bed no.", PEOPLE["age"], False),
        ("surgery_date", 43000 + PEOPLE["age"], False),
        ("row", range(1, 17), False),
        ("chart", range(700_001, 700_113, 7), False),
        ("name", list("abcdefghijklmnop"), False),
        ("seen", ["2020-04-25", "2020-05-01"] * 8, False),
        ("lipid", PEOPLE["age"], True),
        ("number_of_episodes", PEOPLE["age"], True),
        ("platelets", range(150_000, 310_000, 10_000), True),
    ],
)
def test_identifiers_and_dates_get_no_difference(column, values, has_difference):
    table = table_of(PEOPLE[["group"]].assign(**{column: values}))
    assert (table[DIFFERENCE].iloc[-1] != "–") == has_difference

from types import SimpleNamespace

import numpy as np
import pandas as pd

from cohort.report.plots import plot_style
from cohort.stats.contrasts import run_contrasts
from cohort.stats.design import Analysis, Contrast, Design, Primary, Sample
from cohort.stats.follow_up import NOT_FOLLOWED, TOO_LATE, people_at_risk, times_at_risk
from cohort.studies.people_flow import people_flow
from cohort.studies.people_flow_plot import people_flow_plot

CHANGE = Contrast("AF: early to late", Sample({"group": "AF"}, ("early", "late"), ["lead_set"]))
GROUPS = Contrast("AF vs control", Sample({"group": "AF"}), Sample({"group": "control"}))
DESIGN = Design(
    [Analysis(own, ["x"], only={"phase": "before"}) for own in (CHANGE, GROUPS)],
    Primary("x", CHANGE.name),
)


def window(subject, label="early", group="AF", **cells):
    usual = {"episode": "", "phase": "before", "lead_set": "II", "x": 1.0, "cause": None}
    return {"subject": subject, "group": group, "window": label, **usual, **cells}


def results_of(rows, design):
    table = pd.DataFrame(rows).astype({"group": "str", "cause": "str"})
    features = table[table["cause"].isna()]
    return SimpleNamespace(
        records=table,
        windows=table.assign(analysed=table["cause"].isna()).dropna(subset="window"),
        features=features,
        exclusions=table.dropna(subset="cause"),
        tests=run_contrasts(features, design),
        survival={},
    )


ROWS = [
    window("unread", None, cause="Unreadable record"),
    *(window("noisy", cause=cause) for cause in ("Dead lead", "Noise", "Noise")),
    window("afterwards", phase="after"),
    window("ungrouped", group=None),
    window("unmeasured", x=np.nan),
    window("control", group="control"),
    window("half"),
    window("half", "late", cause="Noise"),
    window("rewired"),
    window("rewired", "late", lead_set="V1"),
    window("both"),
    window("both", "late"),
    window("both", group="control"),
]


def test_each_person_is_lost_once_and_for_their_own_cause():
    results = results_of(ROWS, DESIGN)
    steps = people_flow(results, DESIGN)
    assert [step.causes for step in steps[1:]] == [
        {"unread": "Unreadable record"},
        {"noisy": "Noise"},
        {
            "afterwards": "No dated ECG from before the outcome",
            "ungrouped": "In no group",
            "unmeasured": "No value could be measured",
        },
        {
            "control": "In a group that is not compared",
            "half": "Only one of an episode's two windows",
            "rewired": "The two windows differ in their leads",
        },
    ]
    assert [len(step.people) for step in steps] == [9, 8, 7, 4, 1]
    tested = results.tests.query("level == 'subject'").set_index("contrast")["n_subjects"]
    assert list(tested[[GROUPS.name, CHANGE.name]]) == [4, 1]

    (plot,) = people_flow_plot(steps)
    analysed = plot.numbers.query("box == 'Analysed'").set_index("group")["people"]
    assert analysed.to_dict() == {"": 7, "AF": 5, "control": 2, "no group": 1}


def test_time_to_event_starts_again_from_those_analysed():
    rows = [window(name, group=None) for name in ("case", "well", "gone", "late")]
    results = results_of([*rows, window("noisy", group=None, cause="Noise")], DESIGN)
    records = results.records.assign(record=list("abcde"), date="2020-01-01", duration_s=10.0)
    events = pd.DataFrame(
        [("case", "2021-01-01", "AF"), ("well", "2022-01-01", "end"), ("late", "2019-01-01", "AF")],
        columns=["subject", "date", "event"],
    )
    at_risk = times_at_risk(records, events, "AF", ["end"])
    results.survival = {"people": people_at_risk(at_risk, records["record"][:4])}
    *_, compared, followed = people_flow(results, DESIGN)
    assert (compared.people, followed.people) == (set(), {"case", "well"})
    assert followed.causes == {"gone": NOT_FOLLOWED, "late": TOO_LATE}
    assert (followed.follows, followed.note) == ("Analysed", "1 of them had the outcome")


def test_a_crowded_diagram_in_which_nobody_is_analysed_stays_in_its_boxes():
    rows = [window(f"p{n}", group=f"{n}{'W' * 200}", cause=f"{n} {'WM ' * 30}") for n in range(30)]
    with plot_style():
        (plot,) = people_flow_plot(people_flow(results_of(rows, Design([])), DESIGN))
        (axes,) = plot.figure.axes
        texts = [text for text in axes.texts if text.get_text()]
        places = [text.get_window_extent() for text in texts]
    boxes = [box.get_window_extent() for box in axes.patches]
    for place in places:
        assert any(box.contains(*place.min) and box.contains(*place.max) for box in boxes)
        assert place.count_overlaps(places) == 1
    assert {"21 more groups", "21 more causes", "n = 0"} <= {text.get_text() for text in texts}
    assert plot.numbers.query("cause != ''")["people"].tolist() == [1] * 30

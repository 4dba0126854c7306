"""Flutter and SVT, from a sheet of labels to the studies' tables."""

import pandas as pd
import pytest
from support import cohort, result, write_config, write_record

from cohort.simulate.files import write_simulated
from cohort.simulate.resting import simulate_resting_ecg

CONFIG = """\
studies:
  holter: {kind: holter, select: {subject: [a]}}
  rest: {kind: pwave_indices, adjust_for: [], select: {subject: [b, c, d, e]}}
"""
LABELS = """\
record,rhythm,onset_s,end_s
tape,AF,10,40
tape,atrial flutter,40,70
tape,AT,80,83
tape,Supraventricular tachycardia,100,140
in_flutter,AFL,0,10
in_svt,SVT,2,8
with_run,SVT,4,5.9
without_run,N,0,10
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("atrial")
    write_record(folder / "tape")
    names = ["tape", "in_flutter", "in_svt", "with_run", "without_run"]
    for name in names[1:]:
        write_simulated(simulate_resting_ecg(seed=len(name)), folder / name)
    (folder / "labels.csv").write_text(LABELS)
    rows = [f"{name}.hea,{who},labels.csv\n" for name, who in zip(names, "abcde", strict=True)]
    write_config(folder, config=CONFIG, records="path,subject,annotations\n" + "".join(rows))
    assert "other rhythms" not in cohort("run", folder, "--cores", 1).stderr
    return folder


def test_the_holter_study_counts_and_lists_them(folder):
    found = result(folder, "features", "holter").iloc[0]
    assert found[["n_af_episodes", "n_afl_episodes", "n_svt_episodes"]].tolist() == [1, 1, 2]
    assert found["afl_burden_pct"] == pytest.approx(20)
    episodes = pd.read_parquet(folder / "results/holter/details/episodes.parquet")
    assert list(episodes.query("kind == 'svt' and source == 'supplied'")["duration_s"]) == [3, 40]
    assert "SVT, sustained" in (folder / "results/report.html").read_text()


def test_a_resting_ecg_is_excluded_or_loses_the_beats_of_a_short_run(folder):
    causes = result(folder, "exclusions", "rest").set_index("record")["cause"].to_dict()
    assert causes == {"in_flutter": "Atrial flutter", "in_svt": "Supraventricular tachycardia"}
    n_used = result(folder, "features", "rest").groupby("record")["n_beats_used"].max()
    assert n_used["with_run"] < n_used["without_run"]

import pytest
from support import cohort, write_record

from cohort.pipeline.folder.reading import read_folder


@pytest.mark.parametrize(
    ("dataset", "names", "subjects", "kinds"),
    [
        ("mitdb", ["200", "201", "202"], 2, ["holter"]),
        ("cpsc2021", ["Training_set_I/data_1_1", "data_1_2", "data_10_1"], 2, ["holter"]),
        ("nsrdb", ["16265", "16483"], 2, ["holter"]),
        ("afdb", ["04015"], 1, ["holter", "pre_af"]),
        ("ltafdb", ["00", "100"], 2, ["holter", "pre_af"]),
        ("vfdb", ["425", "605", "607"], 2, ["vt_vf"]),
        ("iafdb", ["iaf1_ivc", "iaf1_tva", "iaf5_ivc"], 2, ["egm_regularity"]),
        ("cudb", ["cu01", "cu35"], 2, ["vt_vf"]),
    ],
)
def test_each_preset_gives_a_sound_folder(tmp_path, dataset, names, subjects, kinds):
    for name in (*names, "other"):
        write_record(tmp_path / "data" / name, duration_s=3, rhythm_changes=[(1, "N")])
    cohort("init", tmp_path / "study", "--dataset", dataset, "--data", tmp_path / "data")
    folder = read_folder(tmp_path / "study", {})
    assert (folder.faults, len(folder.records), list(folder.studies)) == ([], len(names), kinds)
    assert len({row.subject for row in folder.records}) == subjects


def test_nsrdb_control_hours_go_by_the_clock(tmp_path):
    (tmp_path / "18177.hea").write_text("18177 0 128 11960320 21:30:00\n")
    cohort("init", tmp_path / "study", "--dataset", "nsrdb", "--data", tmp_path)
    (window,) = read_folder(tmp_path / "study", {}).studies["control_hours"].windows
    assert (window.start_s, window.end_s) == (23 * 3600, 24 * 3600)


def test_iafdb_has_two_groups(tmp_path):
    diagnoses = ["Atrial Fibrillation", "Atrial Flutter", "Atrial Fib/Flutter"]
    for number, diagnosis in enumerate(diagnoses):
        name = f"iaf{number}_ivc"
        (tmp_path / f"{name}.hea").write_text(f"{name} 0 1000 100\n# <diagnosis>: {diagnosis}\n")
    cohort("init", tmp_path / "study", "--dataset", "iafdb", "--data", tmp_path)
    groups = [row.group for row in read_folder(tmp_path / "study", {}).records]
    assert groups == ["AF", "flutter", "flutter"]

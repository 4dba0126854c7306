import pytest
from support import cohort, write_config, write_record

from cohort import InputError
from cohort.config.yaml_file import parse_assignments
from cohort.pipeline.folder.reading import read_folder

STUDY = "studies:\n  s:\n    kind: pre_af\n"
RECORDS = "path,subject,site\na,1,007\nb,2,7\nc,3,no\n"


def read(folder, config, *assignments):
    write_config(folder, config=config, records=RECORDS)
    return read_folder(folder, parse_assignments(assignments))


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("alhpa: 0.1", "line 4: studies.s.alhpa: unknown key. Did you mean 'alpha'"),
        ("alpha: 5", "line 4: studies.s.alpha: should be less than 1"),
        ("alpha: 0,05", "decimal point"),
        ("min_beats: true", "valid integer"),
        ("lead_times_min: [30, 2]", "runs into AF"),
        ("primary_windows: [60min, 6min]", "there is no '6min'"),
        ("select: {sight: 7}", "no column 'sight'. Did you mean 'site'"),
        ("control_group: healthy", "there is no 'healthy'"),
        ("windows: nowhere.csv", "nowhere.csv: no such file"),
        ("adjust_for: heart_rate", "Did you mean 'heart_rate_bpm'"),
        ("events: events.csv", "needs a 'date' column"),
    ],
)
def test_a_bad_setting_is_named_with_its_place(tmp_path, line, message):
    (fault,) = read(tmp_path, f"{STUDY}    {line}\n").faults
    assert message in fault


@pytest.mark.parametrize(
    ("config", "message"),
    [
        (STUDY + "    kind: x\n", "line 4: 'kind' is given twice"),
        ("a: [", "not valid YAML"),
        ("a: &a [*a]", "nested"),
    ],
)
def test_unreadable_yaml_is_refused(tmp_path, config, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, config)


@pytest.mark.parametrize(("value", "record"), [("007", "a"), ("7", "b"), ("no", "c")])
def test_selected_values_stay_text(tmp_path, value, record):
    folder = read(tmp_path, f"{STUDY}    select: {{site: {value}}}\n")
    assert [row.record for row in folder.studies["s"].records] == [record]


def test_set_overrides_one_key_and_is_blamed_for_its_own_faults(tmp_path):
    settings = read(tmp_path, STUDY + "    seed: 3\n", "studies.s.alpha=1e-2").studies["s"].settings
    assert (settings.alpha, settings.seed) == (0.01, 3)
    assert read(tmp_path, STUDY, "studies.s.alpha=2").faults[0].startswith("--set: studies.s.alpha")


def test_each_stage_gets_only_its_own_settings(tmp_path):
    settings = read(tmp_path, STUDY).studies["s"].settings
    stages = ("select_windows", "measure", "aggregate", "test", "model", "figures", "quality")
    assert [stage for stage in stages if "alpha" in settings.for_stage(stage)] == ["test"]
    assert [stage for stage in stages if "segment_ms" in settings.for_stage(stage)] == ["measure"]


def test_covariates_are_columns_of_the_sheet_or_features(tmp_path):
    study = read(tmp_path, STUDY + "    adjust_for: [Site, heart_rate_bpm]\n").studies["s"]
    assert study.settings_for("model")["adjust_for"] == ["site", "heart_rate_bpm"]


def test_check_lists_faults_of_config_sheet_and_headers_together(tmp_path):
    write_record(tmp_path / "a", duration_s=5)
    (tmp_path / "b.hea").write_text("nonsense")
    write_config(
        tmp_path,
        config=STUDY + "    alhpa: 1\nbatch: {record: 1}\n",
        records="path,subject,annotations\na,1,qrs\nb,2,\nc,3,\n",
    )
    faults = cohort("check", tmp_path, status=2).stderr
    for expected in ("alhpa", "batch.record", "a.qrs", "b.hea", "c: no such recording"):
        assert expected in faults


def test_init_writes_a_template_and_never_overwrites(tmp_path):
    cohort("init", tmp_path)
    write_record(tmp_path / "a", duration_s=5)
    write_config(tmp_path, records="path,subject\na.hea,1\n")
    assert "already exists" in cohort("init", tmp_path, "--demo", status=2).stderr
    assert "1 record of 1 subject" in cohort("check", tmp_path).stdout

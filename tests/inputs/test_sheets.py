import csv
import io
from datetime import time, timedelta

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohort import InputError, read_table
from cohort.config.records_sheet import read_records
from cohort.config.windows_sheet import read_windows
from cohort.config.yaml_file import read_yaml
from cohort.io.results.atomic import file_stem
from cohort.io.results.tables import write_csv, write_table
from cohort.io.sheets.cells import read_sheet
from cohort.io.sheets.numbers import parse_number, parse_seconds
from cohort.io.sheets.text import tidy

PLAIN = "path,subject,group,age\ndata/a.hea,007,Müller,61.5\ndata/b.hea,NA,control,\n"


def records(folder, content):
    path, faults = folder / "records.csv", []
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    rows = read_records(path, folder, faults)
    return [(r.record, r.source.path, r.subject, r.group, r.covariates) for r in rows], faults


def workbook(text):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in csv.reader(io.StringIO(text)):
        book.active.append([61.5 if cell == "61.5" else cell or None for cell in row])
    book.save(content)
    return content.getvalue()


FORMS = {
    "plain": PLAIN,
    "bom": PLAIN.encode("utf-8-sig"),
    "utf16": PLAIN.replace(",", "\t").encode("utf-16"),
    "windows": PLAIN.replace("\n", "\r\n").replace("/", "\\").encode("cp1252"),
    "semicolons": PLAIN.replace(",", ";").replace("61.5", "61,5"),
    "title and gaps": "My study, 2026\n\n" + PLAIN.replace("\n", "\n,,,\n"),
    "spaces and case": PLAIN.replace(",", " , ").replace("subject", "Subject"),
    "xlsx": workbook(PLAIN),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_sheet_reads_the_same_however_it_was_saved(tmp_path, form):
    expected = [
        ("a", "data/a.hea", "007", "Müller", {"age": 61.5}),
        ("b", "data/b.hea", "NA", "control", {"age": None}),
    ]
    assert records(tmp_path, FORMS[form]) == (expected, [])


def test_all_faults_of_a_sheet_come_at_once_with_their_lines(tmp_path):
    text = "path,subject,group,fs_hz\na,1,AF,fast\nb,,af,\nx/a,3,AF,\n"
    faults = "\n".join(records(tmp_path, text)[1])
    for expected in (
        "line 2: fs_hz 'fast'",
        "line 3: subject",
        "line 4: the record 'a'",
        "'AF' (line 2) and 'af'",
    ):
        assert expected in faults


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("path,patient\na,1\n", "no column named 'subject'"),
        ("path,subject,Subject\na,1,2\n", "appears twice"),
        ("path,subject\na,1,2\n", "more cells than the header"),
        ('path,subject\na,"1\nb,2\n', "line 2: a quoted cell"),
    ],
)
def test_a_broken_sheet_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        records(tmp_path, text)


@given(
    cells=st.lists(
        st.text(st.characters(categories=["L", "N", "P", "S", "Zs"])), min_size=1, max_size=4
    ),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_any_text_survives_a_sheet(tmp_path_factory, cells, delimiter, encoding):
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([("a", "b"), *(("x", c) for c in cells)])
    rows = read_sheet(path, required=["a", "b"]).rows
    assert [row.cells["b"] for row in rows] == list(map(tidy, cells))


def test_times_are_read_or_refused_but_never_guessed():
    assert [parse_seconds(t) for t in ("750", "0:12:30", "7,5", "1.250")] == [750, 750, 7.5, 1.25]
    assert parse_seconds("1,250", decimal_commas=True) == 1.25
    for unclear in ("1,250", "12:30", "nan", "1e999", "1_0"):
        with pytest.raises(ValueError, match=unclear):
            parse_seconds(unclear)


def test_windows_without_episodes_pair_by_subject_or_else_by_record(tmp_path):
    path = tmp_path / "windows.csv"
    path.write_text("record,window,start_s,end_s\na,x,0,9\nb,y,0,9\nc,x,0,9\nd,x,0,9\n")
    windows = read_windows(path, {"a": "1", "b": "1", "c": "2", "d": "2"})
    assert [window.episode for window in windows] == ["", "", "c", "d"]


def test_csv_output_holds_no_formula_but_keeps_negative_numbers(tmp_path):
    write_csv(pd.DataFrame({"=name": ["=1+1", "@x", None], "n": [-1, 2, 3]}), tmp_path / "t.csv")
    assert (tmp_path / "t.csv").read_text("utf-8-sig") == "'=name,n\n'=1+1,-1\n'@x,2\n,3\n"


def test_a_table_from_a_later_format_is_refused(tmp_path):
    path = tmp_path / "t.parquet"
    write_table(pd.DataFrame({"a": [1]}), path)
    table = pq.read_table(path)
    assert table.schema.metadata[b"cohort.format_version"] == b"1"
    pq.write_table(table.replace_schema_metadata({"cohort.format_version": "99"}), path)
    with pytest.raises(InputError, match="Upgrade"):
        read_table(path)


@given(st.text(min_size=1), st.text(min_size=1))
def test_file_stems_are_safe_and_distinct(one, other):
    assert file_stem(one).replace(".", "").replace("-", "").replace("_", "").isalnum()
    assert not file_stem(one).startswith(".")
    assert (file_stem(one) == file_stem(other)) == (one == other)


def test_a_near_miss_of_a_column_and_a_spoilt_number_get_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="Did you mean 'annotations'"):
        records(tmp_path, "path,subject,annotation\na,1,atr\n")
    with pytest.warns(UserWarning, match="line 4: age is taken as text"):
        records(tmp_path, "path,subject,age\na,1,50\nb,2,60\nc,3,#DIV/0!\n")


def test_text_in_another_code_page_is_refused(tmp_path):
    with pytest.raises(InputError, match="Save it as UTF-8"):
        records(tmp_path, "path,subject\na,Контроль\n".encode("cp1251"))


def test_a_workbook_with_notes_in_front_and_cells_of_time(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in (
        ["record", "window", "start_s", "end_s"],
        [7, "a", time(0, 12, 30), timedelta(hours=26)],
    ):
        sheet.append(row)
    book.save(tmp_path / "windows.xlsx")
    (window,) = read_windows(tmp_path / "windows.xlsx", {"7": "one"})
    assert (window.start_s, window.end_s) == (750, 26 * 3600)


@given(st.floats(allow_nan=False, allow_infinity=False), st.booleans())
def test_any_number_survives_either_decimal_mark(value, with_comma):
    text = repr(value).replace(".", ",") if with_comma else repr(value)
    assert parse_number(text, decimal_commas=with_comma) == value


@given(st.text("ab:-[]{},&*!|>'\"#\n 1", max_size=40))
def test_any_config_is_read_or_refused(tmp_path_factory, text):
    (path := tmp_path_factory.mktemp("config") / "config.yaml").write_text(text)
    try:
        assert isinstance(read_yaml(path).values, dict)
    except InputError as error:
        assert "config.yaml" in str(error)


def test_limits_are_refused_by_name(tmp_path):
    (tmp_path / "deep.yaml").write_text("a: " + "[" * 5000 + "]" * 5000)
    with pytest.raises(InputError, match="over 30 levels"):
        read_yaml(tmp_path / "deep.yaml")
    with pytest.raises(InputError, match="over 16384 columns"):
        records(tmp_path, "path,subject" + ",x" * 20_000)


def test_a_word_for_missing_is_no_category(tmp_path):
    sheet = "path,subject,sex,troponin,site\na,a,NA,-,NA\nb,b,F,+,EU\nc,c,-,?,\nd,d,unknown,++,\n"
    rows, _ = records(tmp_path, sheet)
    assert [row[-1] for row in rows] == [
        {"sex": None, "troponin": "-", "site": "NA"},
        {"sex": "F", "troponin": "+", "site": "EU"},
        {"sex": None, "troponin": None, "site": None},
        {"sex": "unknown", "troponin": "++", "site": None},
    ]

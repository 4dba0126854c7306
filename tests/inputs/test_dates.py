from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohort.config.events_sheet import read_events
from cohort.errors import InputError, InputWarning
from cohort.io.sheets.dates import day_order, parse_date

SPELLINGS = [
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y%m%d",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%B %d, %Y",
    "%Y-%m-%d 00:00:00",
]


@given(st.dates(date(1900, 1, 1), date(2100, 1, 1)), st.sampled_from(SPELLINGS))
def test_clear_spellings(day, spelling):
    assert parse_date(day.strftime(spelling)) == day.isoformat()


@given(st.text("0123456789-/.: Tmarpz,", max_size=22))
def test_any_text_is_a_date_or_a_value_error(text):
    try:
        parsed = parse_date(text)
    except ValueError as error:
        assert text in str(error)
    else:
        assert parse_date(parsed) == parsed


def test_times_and_other_languages():
    assert parse_date("2020-04-25 1:05 PM") == "2020-04-25T13:05:00"
    assert [*map(parse_date, ["3 de abril de 2020", "3. März 2020", "1 août 2020"])] == [
        "2020-04-03",
        "2020-03-03",
        "2020-08-01",
    ]


def test_the_column_settles_day_and_month_or_the_date_is_refused():
    assert parse_date("03/04/2020", day_order(["03/04/2020", "25/04/2020"])) == "2020-04-03"
    assert parse_date("03/04/2020", day_order(["03/04/2020", "04/25/2020"])) == "2020-03-04"
    for column in (["03/04/2020"], ["25/04/2020", "04/25/2020"]):
        with pytest.raises(ValueError, match="day/month or month/day"):
            parse_date("03/04/2020", day_order(column))
    with pytest.raises(ValueError, match="four-digit year"):
        parse_date("03/04/20")


def test_an_event_is_not_lost_to_a_subjects_spelling(tmp_path):
    sheet = tmp_path / "events.csv"
    sheet.write_text("subject,date,event\n7,2020-01-01,AF\n")
    with pytest.raises(InputError, match=r"line 2: .* '7' as '007'"):
        read_events(sheet, {"007"})
    with pytest.warns(InputWarning, match="no record in this study"):
        assert read_events(sheet, {"008"}) == []

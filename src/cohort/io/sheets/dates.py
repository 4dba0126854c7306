"""A column of dates as people type them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import datetime
from typing import Literal

DayOrder = Literal["day first", "month first"] | None

_MONTHS = (
    "jan ene janv gen",
    "feb fev fevr",
    "mar mrz mars marz",
    "apr abr avr",
    "may mai mag mei",
    "jun juin giu",
    "jul juil lug",
    "aug ago aou",
    "sep set",
    "oct okt ott out",
    "nov",
    "dec dic dez",
)
_TIME = re.compile(
    r"(?:t|,?\s+)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?\s*([ap]m)?\s*(?:z|[+-]\d\d:?\d\d)?$"
)
_YEAR_LAST = re.compile(r"(\d{1,2})([./-])\s?(\d{1,2})\2\s?(\d{4})")
_YEAR_FIRST = re.compile(r"(\d{4})([./-])(\d{1,2})\2(\d{1,2})|(\d{4})(\d\d)(\d\d)")


def day_order(cells: Iterable[str]) -> DayOrder:
    """Tell from a whole column which comes first. One date such as 25/04/2020 settles it."""
    pairs = [
        (int(found[1]), int(found[3]))
        for cell in cells
        if (found := _YEAR_LAST.match(cell)) and found[2] != "."
    ]
    day_first, month_first = (any(pair[place] > 12 for pair in pairs) for place in (0, 1))
    return None if day_first == month_first else "day first" if day_first else "month first"


def parse_date(text: str, order: DayOrder = None) -> str:
    """Return ISO 8601, with the time if it is not midnight. Raise ValueError rather than guess."""
    plain = unicodedata.normalize("NFKD", text.lower()).encode("ascii", "ignore").decode().strip()
    hour = minute = second = 0
    if time := _TIME.search(plain):
        hour, minute, second = (int(part or 0) for part in time.groups()[:3])
        hour = hour % 12 + 12 * (time[4] == "pm") if time[4] else hour
        plain = plain[: time.start()]
    year, month, day = _calendar_day(plain, text, order)
    try:
        moment = datetime(year, month, day, hour, minute, second)
    except ValueError:
        raise ValueError(f"'{text}' is no day or time of the calendar") from None
    if not 1800 < year < 2260:
        raise ValueError(f"'{text}' lies in the year {year}. Write it like 2020-04-25")
    return moment.isoformat().removesuffix("T00:00:00")


def _calendar_day(plain: str, text: str, order: DayOrder) -> tuple[int, int, int]:
    if found := _YEAR_FIRST.fullmatch(plain):
        year, month, day = (int(part) for part in found.groups() if part and part.isdecimal())
        return year, month, day
    if found := _YEAR_LAST.fullmatch(plain):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        # Those who write the month first do not write dots.
        order = "day first" if found[2] == "." or first == second else order
        if order is None:
            raise ValueError(
                f"'{text}' could be day/month or month/day, and the other dates do not settle it. "
                "Write dates like 2020-04-25"
            )
        return (year, second, first) if order == "day first" else (year, first, second)
    numbers = sorted(re.findall(r"\d+", plain), key=len)
    words = re.findall(r"[a-z]{3,}", plain)
    months = {
        number
        for number, starts in enumerate(_MONTHS, start=1)
        for word in words
        if word.startswith(tuple(starts.split()))
    }
    if len(months) == 1 and [len(number) > 2 for number in numbers] == [False, True]:
        return int(numbers[1]), months.pop(), int(numbers[0])
    raise ValueError(f"'{text}' is not a date with a four-digit year. Write it like 2020-04-25")

"""Reads times as whole nanoseconds. They never pass through a float, which has too few digits for a modern stamp."""

import decimal
import re
from contextlib import suppress
from datetime import date, datetime

from pfgen.logs.numbers import is_absent

SECOND = 10**9
UNITS = {"s": SECOND, "ms": 10**6, "us": 10**3, "ns": 1}

_DAY = 86_400 * SECOND
_EPOCH = date(1970, 1, 1)
_EXACT = decimal.Context(prec=80)
_NUMBER = re.compile(r"[+-]?(\d{1,40}\.?\d{0,40}|\.\d{1,40})(e[+-]?\d{1,3})?", re.IGNORECASE)
_MOMENT = re.compile(
    r"(?:(?P<date>.*?\d|.*? days?)[T /_,-]+)??"
    r"(?P<hours>\d{1,2}):(?P<minutes>[0-5]\d)(?::(?P<seconds>(?:[0-5]\d|60)(?:[.,]\d{1,40})?))?"
    r"\s*(?P<half>[AP]M)?\s*(?:Z|UTC|GMT)?(?:(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.IGNORECASE,
)
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%Y-%m", "%d.%m.%Y"),
    *("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d, %Y", "%B %d, %Y"),
)
_YEAR_LAST = re.compile(r"(\d{1,2})[/-](\d{1,2})[/-](\d{4})")
# As NumPy and pandas print a duration.
_DURATION = re.compile(r"(-?\d{1,20}) (nanosecond|microsecond|millisecond|second|minute|hour|day)s?")
_DURATION_UNITS = {"nanosecond": 1, "microsecond": 10**3, "millisecond": 10**6, "second": SECOND}
_DURATION_UNITS |= {"minute": 60 * SECOND, "hour": 3600 * SECOND, "day": _DAY}
_NOT_A_TIME = "is not a time. Write a number, a time of day, or a date as in 2024-05-06 10:15:00.25."


def as_seconds(nanoseconds: int) -> str:
    whole, part = divmod(abs(nanoseconds), SECOND)
    return f"{'-' * (nanoseconds < 0)}{whole}.{part:09d}"


def is_like_a_serial_date(text: str) -> bool:
    """A spreadsheet's days since 1900, for the years 1982 to 2064, with more decimals than a clock would give."""
    return bool(re.fullmatch(r"[345]\d{4}\.\d{6}\d*[1-9]", text))


def _scaled(number: str, unit: int) -> int:
    return round(_EXACT.multiply(decimal.Decimal(number), unit))


class TimeReader:
    """Reads one column. A date without a zone is taken as UTC. `read` raises ValueError with the cause and remedy."""

    def __init__(self, unit: str) -> None:
        self._unit = UNITS[unit]
        self._day_first: bool | None = None
        self._last_date = ("", 0)

    def read(self, text: str) -> int:
        text = text.strip()
        if _NUMBER.fullmatch(text):
            return int(text) * self._unit if text.isdigit() else _scaled(text, self._unit)
        if is_absent(text) or text == "NaT":
            raise ValueError("is no time, and every row needs one. Fill it in, or delete the row.")
        moment = _MOMENT.fullmatch(text)
        if not moment:
            return self._date(text)
        return (self._date(moment["date"]) if moment["date"] else 0) + _time_of_day(moment)

    def _date(self, text: str) -> int:
        if text != self._last_date[0]:
            if duration := _DURATION.fullmatch(text):
                self._last_date = text, int(duration[1]) * _DURATION_UNITS[duration[2]]
            else:
                self._last_date = text, (self._day(text) - _EPOCH).days * _DAY
        return self._last_date[1]

    def _day(self, text: str) -> date:
        forms: tuple[str, ...] = _DATE_FORMATS
        if year_last := _YEAR_LAST.fullmatch(text):
            first, second = int(year_last[1]), int(year_last[2])
            if self._day_first is None and max(first, second) > 12:
                self._day_first = first > 12
            if self._day_first is None and first != second:
                raise ValueError("may have its day or its month first. Write the year first, as in 2024-05-06.")
            text, forms = text.replace("-", "/"), ("%d/%m/%Y" if self._day_first else "%m/%d/%Y",)
        for form in forms:
            with suppress(ValueError):
                return datetime.strptime(text, form).date()
        raise ValueError(_NOT_A_TIME)


def _time_of_day(moment: re.Match[str]) -> int:
    hours = int(moment["hours"])
    if moment["half"]:
        hours = hours % 12 + (12 if moment["half"].upper() == "PM" else 0)
    minutes = 60 * hours + int(moment["minutes"])
    if moment["sign"]:
        ahead = 60 * int(moment["zone_hours"]) + int(moment["zone_minutes"] or 0)
        minutes -= ahead if moment["sign"] == "+" else -ahead
    return 60 * minutes * SECOND + _scaled((moment["seconds"] or "0").replace(",", "."), SECOND)

"""Dates and times as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo

SPREADSHEET_EPOCH = datetime(1899, 12, 30)

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_CLOCK = (
    r"(?:(?:T|,?\s+)(?P<hour>\d{1,2}):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<fraction>\d{1,6})\d*)?)?"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?)?"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? )?"
_YEAR = r"(?P<year>\d{4}|\d\d)"


def _dated(day: str) -> re.Pattern[str]:
    return re.compile(_WEEKDAY + day + _CLOCK, re.IGNORECASE)


_YEAR_FIRST = _dated(r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)")
_EITHER_ORDER = _dated(rf"(?P<day>\d\d?)[-/](?P<month>\d\d?)[-/]{_YEAR}")
_UNMISTAKABLE = (
    _YEAR_FIRST,
    _dated(rf"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?{_YEAR}"),
    _dated(rf"(?P<day>\d\d?)[-. ]+(?P<month>[a-z]{{3,9}})[-., ]+{_YEAR}"),
    _dated(rf"(?P<month>[a-z]{{3,9}})\.? (?P<day>\d\d?),? {_YEAR}"),
)


def spell_moment(moment: datetime | time) -> str:
    """Return ISO text, with seconds only where there are any."""
    precision = "auto" if moment.second or moment.microsecond else "minutes"
    return moment.isoformat(timespec=precision).replace("T", " ")


def unmistakable(moment: datetime, zone: tzinfo | None) -> datetime:
    """Give a local time its offset if it falls in the hour that the clocks repeat."""
    if zone is None or moment.tzinfo is not None:
        return moment
    offsets = [moment.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1)]
    is_repeated = offsets[0] > offsets[1]
    return moment.replace(tzinfo=timezone(offsets[moment.fold])) if is_repeated else moment


def read_iso_date(text: str) -> datetime | None:
    """Return the date that year-first text spells, None for other text, or raise ValueError."""
    match = _YEAR_FIRST.fullmatch(text)
    return _moment(match.groupdict()) if match else None


def date_order(texts: Iterable[str]) -> str | None:
    """Return the order of day and month that a table's dates prove, if they prove just one."""
    matches = [match for match in map(_EITHER_ORDER.fullmatch, texts) if match]
    day_first = any(int(match["day"]) > 12 for match in matches)
    if day_first == any(int(match["month"]) > 12 for match in matches):
        return None
    return "day-first" if day_first else "month-first"


def read_date(text: str, order: str | None) -> datetime | None:
    """Return a date in any usual spelling, or None. A ValueError says what is allowed."""
    for pattern in _UNMISTAKABLE:
        if match := pattern.fullmatch(text):
            return _moment(match.groupdict())
    if not (match := _EITHER_ORDER.fullmatch(text)):
        return None
    parts = match.groupdict()
    if order is None and int(parts["day"]) != int(parts["month"]):
        raise ValueError(
            "a date such as 2027-01-04, as the file does not settle day and month;"
            " or give --date-order day-first or month-first"
        )
    if order == "month-first":
        parts["day"], parts["month"] = parts["month"], parts["day"]
    return _moment(parts)


def _moment(parts: dict[str, str]) -> datetime:
    year = int(parts["year"]) + (2000 if len(parts["year"]) == 2 else 0)
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    if parts["half"] and hour <= 12:
        hour = hour % 12 + (12 if parts["half"].lower() == "pm" else 0)
    microsecond = int((parts["fraction"] or "").ljust(6, "0"))
    try:
        day = datetime(year, _month(parts["month"]), int(parts["day"]))
        if (hour, minute, second) == (24, 0, 0):
            # The last day of the year 9999 has no next, and means for ever as it is.
            day, hour = day + timedelta(days=day.date() < datetime.max.date()), 0
        return datetime.combine(day, time(hour, minute, second, microsecond, _zone(parts["zone"])))
    except ValueError:
        raise ValueError("a date and time that exist") from None


def _zone(offset: str | None) -> timezone | None:
    """Only a scenario with a time zone accepts a date with an offset."""
    if not offset or offset.isalpha():
        return UTC if offset else None
    ahead = timedelta(hours=int(offset[1:3]), minutes=int(offset[3:].lstrip(":") or 0))
    return timezone(-ahead if offset[0] == "-" else ahead)


def _month(word: str) -> int:
    named = (number for number, name in enumerate(_MONTHS, 1) if name.startswith(word.lower()))
    return next(named, 0) or int(word)

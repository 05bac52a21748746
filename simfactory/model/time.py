"""Exact time: numbers as users write them, and the integer ticks that engines count in."""

import math
import numbers
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta, tzinfo
from decimal import Decimal, InvalidOperation
from fractions import Fraction

Exact = int | Fraction
Number = int | float | Fraction | Decimal
Instant = Number | datetime

UNIT_SECONDS = {"seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
MAX_DECIMALS = 9
MAX_MAGNITUDE = 10**12

# Thirds, sevenths, and seconds counted in hours or days have no finite decimal form.
_REPEATING_GRID = 10 * UNIT_SECONDS["weeks"]
_FLOAT_NOISE = Fraction(1, 10**14)


def exact(value: object) -> Exact:
    """Return the number that ``value`` spells, so that 0.1 is one tenth.

    Raises ValueError with the words for what is allowed.
    """
    if isinstance(value, bool):
        raise ValueError("a number")
    if isinstance(value, numbers.Integral):
        number: Exact = int(value)
    elif isinstance(value, Fraction):
        number = value
    elif isinstance(value, str | Decimal | numbers.Real):
        number = _from_digits(str(value))
    else:
        raise ValueError("a number")
    if not -MAX_MAGNITUDE <= number <= MAX_MAGNITUDE:
        raise ValueError(f"a number of at most {MAX_MAGNITUDE:,}")
    return number.numerator if number.denominator == 1 else number


def _from_digits(text: str) -> Fraction:
    try:
        digits = Decimal(text)
    except InvalidOperation:
        raise ValueError("a number") from None
    if not digits.is_finite():
        raise ValueError("a finite number")
    too_fine = ValueError(f"at most {MAX_DECIMALS} decimal places")
    if digits and digits.adjusted() > 12:
        raise ValueError(f"a number of at most {MAX_MAGNITUDE:,}")
    if (digits and digits.adjusted() < -MAX_DECIMALS) or len(text) > 100:
        raise too_fine
    number = Fraction(digits) if digits else Fraction(0)
    if 10**MAX_DECIMALS % number.denominator == 0:
        return number
    for grid in (_REPEATING_GRID, 10**6):
        nearest = Fraction(round(number * grid), grid)
        if abs(nearest - number) <= abs(number) * _FLOAT_NOISE:
            return nearest
    raise too_fine


def rounded(number: Exact | float, decimals: int = 6) -> Exact:
    """Round a computed number to so many decimals, or to so many digits if that is finer."""
    if number:
        decimals = max(decimals, decimals - 1 - math.floor(math.log10(abs(float(number)))))
    return exact(round(Fraction(number), min(decimals, MAX_DECIMALS)))


def is_never(instant: object) -> bool:
    """Whether this is a date such as 9999-12-31, by which business systems mean for ever."""
    return isinstance(instant, datetime) and instant.year == datetime.max.year


def plain(number: Exact) -> int | float:
    """Return an int where the number is whole, else the nearest float."""
    return number.numerator if number.denominator == 1 else float(number)


def spell(number: Exact) -> str:
    """Return the text that `exact` reads back as the same number."""
    if number.denominator == 1:
        return str(number.numerator)
    if 10**MAX_DECIMALS % number.denominator == 0:
        return format(Decimal(number.numerator) / number.denominator, "f")
    return format(Decimal(repr(float(number))), "f")


def span_parts(seconds: Exact | float, most: int = 3) -> list[tuple[Exact, str]]:
    """Split a length of time into days, hours, minutes and seconds, rounded to ``most`` of them."""
    sizes = [(UNIT_SECONDS[name], name) for name in ("days", "hours", "minutes", "seconds")]
    step = [size for size, _ in sizes if size <= max(seconds, 1)][:most][-1]
    rest = rounded(seconds, most) if seconds < 60 else round(seconds / step) * step
    parts: list[tuple[Exact, str]] = []
    for size, name in sizes[:-1]:
        whole, rest = divmod(rest, size)
        parts.append((whole, name))
    return [part for part in (*parts, (rest, "seconds")) if part[0]]


def short_span(seconds: Exact | float, most: int = 3) -> str:
    """Return a length of time as results show it, such as ``2d 5h``."""
    sign, length = ("-", -seconds) if seconds < 0 else ("", seconds)
    words = " ".join(f"{spell(n)}{name[0]}" for n, name in span_parts(length, most))
    return sign + words if words else "0"


def as_datetime(day: date) -> datetime:
    """Return a date as its midnight, and any kind of timestamp as a plain datetime."""
    if isinstance(day, datetime):
        return datetime.combine(day.date(), day.timetz())
    return datetime(day.year, day.month, day.day)


@dataclass(frozen=True, slots=True)
class Clock:
    """Converts between a scenario's units, its dates and integer ticks."""

    ticks_per_unit: int = 1
    unit: str | None = None
    start: datetime | None = None
    zone: tzinfo | None = None
    """Dates are local to it, and units count the time that really passes."""

    @property
    def unit_seconds(self) -> int:
        return UNIT_SECONDS[self.unit or "minutes"]

    def span(self, elapsed: timedelta) -> Exact:
        """Return a length of real time in units."""
        return Fraction(elapsed // timedelta(microseconds=1), 10**6 * self.unit_seconds)

    def units(self, instant: Instant) -> Exact:
        """Return an instant as units since the start."""
        if isinstance(instant, int | Fraction):
            return instant
        if not isinstance(instant, datetime):
            return exact(instant)
        if self.start is None:
            raise ValueError("a number, since the scenario has no start date")
        if self.zone is None:
            if instant.tzinfo is not None:
                raise ValueError("local time, since the scenario has no time_zone")
            return self.span(instant - self.start)
        # Python subtracts two dates of one zone by their clock faces, so the offsets go apart.
        change = self._offset(instant) - self._offset(self.start)
        return self.span(instant.replace(tzinfo=None) - self.start - change)

    def _offset(self, moment: datetime) -> timedelta:
        return moment.replace(tzinfo=moment.tzinfo or self.zone).utcoffset() or timedelta()

    def ticks(self, instant: Instant) -> int:
        if type(instant) is int:
            return instant * self.ticks_per_unit
        scaled = self.units(instant) * self.ticks_per_unit
        if scaled.denominator != 1:
            raise ValueError(f"{instant} is finer than the clock's 1/{self.ticks_per_unit}")
        return scaled.numerator

    def exact(self, ticks: int) -> Exact:
        whole, rest = divmod(int(ticks), self.ticks_per_unit)
        return Fraction(int(ticks), self.ticks_per_unit) if rest else whole

    def plain(self, ticks: int) -> int | float:
        return plain(self.exact(ticks))

    def date(self, ticks: int) -> datetime | None:
        """Return the date and time of an instant, if there is a start and the year is in range."""
        return self.moment(self.exact(ticks))

    def moment(self, units: Exact | float) -> datetime | None:
        """Return the local date and time so many units after the start, as `date` does."""
        if self.start is None:
            return None
        try:
            moment = self.start + timedelta(seconds=float(units * self.unit_seconds))
            if self.zone is None:
                return moment
            universal = (moment - self._offset(self.start)).replace(tzinfo=UTC)
            return universal.astimezone(self.zone).replace(tzinfo=None)
        except OverflowError:
            return None

    def say_instant(self, ticks: int) -> str:
        """Return an instant for a message: its date where there is one."""
        moment = self.date(ticks)
        if moment is None:
            return self._say(ticks)
        words = moment.isoformat(" ", "seconds" if moment.second else "minutes")
        return words + self.repeat_mark(moment)

    def repeat_mark(self, moment: datetime) -> str:
        """Return the zone's short name for the hour that comes again as the clocks go back."""
        return f" {moment.replace(tzinfo=self.zone).tzname()}" if moment.fold else ""

    def say_span(self, ticks: int) -> str:
        """Return a length of time for a message, with its unit. With dates, in days and hours."""
        if self.start and ticks > 0:
            parts = span_parts(self.exact(ticks) * self.unit_seconds)
            if words := [f"{spell(n)} {name[:-1] if n == 1 else name}" for n, name in parts]:
                return " ".join(words)
        if self.unit is None:
            return self._say(ticks)
        return f"{self._say(ticks)} {self.unit[:-1] if ticks == self.ticks_per_unit else self.unit}"

    def _say(self, ticks: int) -> str:
        return spell(round(Fraction(self.exact(ticks)), MAX_DECIMALS))

    def refined(self, denominator: int) -> "Clock":
        """Return a clock that can also count steps of ``1 / denominator`` units."""
        return replace(self, ticks_per_unit=math.lcm(self.ticks_per_unit, denominator))

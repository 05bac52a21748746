"""Reads the times that a user gives a long run: its end, its warm-up and its trace's window."""

from collections.abc import Sequence
from datetime import date, timedelta

from simfactory.experiments.rounding import span_in_units
from simfactory.formats.dates import read_iso_date
from simfactory.model.errors import InputError
from simfactory.model.time import Clock, Exact, Number, as_datetime

When = Number | str | date | timedelta
"""In the scenario's unit, or with a unit of its own as in ``365d``, or a date."""


def units_of(name: str, given: When, clock: Clock) -> Exact:
    try:
        when = (read_iso_date(given) or given) if isinstance(given, str) else given
        units = (
            clock.units(as_datetime(when)) if isinstance(when, date) else span_in_units(when, clock)
        )
        if units < 0:
            raise ValueError("no earlier than the start" if clock.start else "0 or more")
    except ValueError as allowed:
        words = str(allowed).replace("30s or 2min", "90d" + ", or a date" * bool(clock.start))
        raise InputError(f"{name} is {given!r}; expected {words}") from None
    return units


def window_of(given: Sequence[When] | None, until: Exact, clock: Clock) -> tuple[Exact, Exact]:
    if given is None:
        return 0, 0
    if isinstance(given, str) or not isinstance(given, Sequence) or len(given) != 2:
        raise InputError(f"trace is {given!r}; expected two times, from and to")
    begin, end = (units_of("trace", each, clock) for each in given)
    if begin >= min(end, until):
        raise InputError(
            f"trace is from {given[0]} to {given[1]}; expected it to begin before it ends, and"
            " before the run does"
        )
    return begin, min(end, until)

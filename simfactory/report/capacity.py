"""The table of load against capacity, and what it says of each work centre."""

import math
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from simfactory.analysis.metrics.capacity import centre_loads
from simfactory.model.errors import some
from simfactory.model.time import UNIT_SECONDS, Clock
from simfactory.model.trace import Trace
from simfactory.report.factory_tables import grouped
from simfactory.report.tables import Columns, in_units
from simfactory.report.timeline import Timeline
from simfactory.report.wording import number, percent

_COLUMNS = "work_centre machines start end capacity load utilisation waiting due_work shortfall"
_HOUR, _DAY, _WEEK = (UNIT_SECONDS[name] for name in ("hours", "days", "weeks"))
_MOST_DAYS, _MOST_WEEKS, _MOST_STEPS = 35, 60, 20
_CENTRES_NAMED = 3


class Centre(NamedTuple):
    """A work centre over the whole run, in the scenario's units."""

    id: str
    machines: int
    capacity: float
    load: float
    utilisation: float | None
    waiting: float
    """The most that was left waiting at a period's end."""
    shortfall: float | None
    """The largest. None in a shop without due dates."""
    short_from: float | None
    """The start of the first period with a shortfall."""


def capacity_table(trace: Trace) -> Columns:
    shop, edges = trace.shop, periods(trace.shop.clock, trace.end)[1]
    has_dates = any(job.promise is not None for job in shop.jobs)
    table: dict[str, list[object]] = {name: [] for name in _COLUMNS.split()}
    for centre in centre_loads(trace, edges) if trace.end else ():
        size, capacity, load = len(edges) - 1, centre.capacity.tolist(), centre.load.tolist()
        table["work_centre"] += [centre.id] * size
        table["machines"] += [centre.machines] * size
        table["utilisation"] += [a / b if b else None for a, b in zip(load, capacity, strict=True)]
        ticks = {"start": edges[:-1], "end": edges[1:], "capacity": capacity, "load": load}
        ticks["waiting"] = centre.waiting.tolist()
        for name, cells in (("due_work", centre.due), ("shortfall", centre.shortfall)):
            ticks[name] = cells.tolist() if has_dates else [None] * size
        for name, column in ticks.items():
            table[name] += in_units(shop, column)
    return dict(table)


def with_utilisation(machines: Columns) -> Columns:
    """Return a table of machines with the share of their open hours spent on work and setups."""
    shares = zip(*(machines[f"{k}_share"] for k in ("working", "setup", "off_shift")), strict=True)
    used = [
        None if closed is None or closed >= 1 else min(1.0, (work + setup) / (1 - closed))
        for work, setup, closed in shares
    ]
    return machines | {"utilisation": used}


def centres(capacity: Columns) -> list[Centre]:
    """Sum up a `capacity_table`. The largest shortfall comes first, then the busiest centre."""
    found = []
    for name, rows in grouped(capacity, "work_centre").items():
        hours, load = (sum(row[key] for row in rows) for key in ("capacity", "load"))
        shortfalls = [row["shortfall"] for row in rows if row["shortfall"] is not None]
        found.append(
            Centre(
                *(name, rows[0]["machines"], hours, load, load / hours if hours else None),
                waiting=max(row["waiting"] for row in rows),
                shortfall=max(shortfalls, default=None),
                short_from=next((row["start"] for row in rows if row["shortfall"]), None),
            )
        )
    return sorted(found, key=lambda each: (-(each.shortfall or 0), -(each.utilisation or 0)))


def verdict(capacity: Columns, timeline: Timeline) -> str | None:
    """Return where capacity is short, or else tightest, in a sentence."""
    if not (ranked := [centre for centre in centres(capacity) if centre.load]):
        return None
    (scale, unit), first = in_hours(timeline.clock), ranked[0]
    if not (short := [centre for centre in ranked if centre.shortfall]):
        busiest = f"{first.id}, at {percent(first.utilisation)} of its capacity"
        if first.shortfall is None:
            return f"The busiest work centre is {busiest}."
        return f"No work centre lacks the hours for the work that is due. The busiest is {busiest}."
    others = some([centre.id for centre in short[1:]], _CENTRES_NAMED)
    amount = f"{amount_of((first.shortfall or 0) * scale)} {unit}".strip()
    lack = f"For the work that is due, {first.id} is short of at least {amount}."
    return f"{lack} Also short: {others}." if others else lack


def amount_of(time: float) -> str:
    """Return machine time to a tenth, unless that would make it nothing."""
    return number(round(time, 1) or time)


def in_hours(clock: Clock) -> tuple[float, str]:
    """Return the factor and unit for machine time. Said in days, it would pass for working days."""
    return (clock.unit_seconds / _HOUR, "hours") if clock.start else (1, clock.unit or "")


def periods(clock: Clock, end: int) -> tuple[str, list[int]]:
    """Return what a period is called, and the ticks that bound those of a run."""
    tick = Fraction(clock.unit_seconds, clock.ticks_per_unit)
    seconds, weeks = end * tick, math.ceil(end * tick / _WEEK / _MOST_WEEKS)
    if clock.unit is None or seconds < 3 * _HOUR or tick > weeks * _WEEK:
        sizes = (lead * 10**power for power in count() for lead in (1, 2, 5))
        step = next(size for size in sizes if size * _MOST_STEPS >= end)
        return "period", [*range(0, end, step), end]
    if seconds <= _DAY and tick <= _HOUR:
        name, step = "hour", _HOUR
    elif seconds <= _MOST_DAYS * _DAY and tick <= _DAY:
        name, step = "day", _DAY
    else:
        name, step = "week" if weeks == 1 else f"{weeks} weeks", weeks * _WEEK
    inner = []
    for units in _turns(clock, step, end):
        if (edge := math.ceil(units * clock.ticks_per_unit)) >= end:
            break
        inner.append(edge)
    return name, sorted({0, *inner, end})


def _turns(clock: Clock, step: int, end: int) -> Iterator[Fraction | int]:
    """Yield when the hours, days or weeks turn: on the plant's clock, if it has dates."""
    if clock.start is None or clock.date(2 * end) is None:
        yield from (Fraction(k * step, clock.unit_seconds) for k in count(1))
        return
    day = clock.start.date() - timedelta(days=clock.start.weekday() * (step >= _WEEK))
    moments = (datetime.combine(day, time()) + timedelta(seconds=k * step) for k in count(1))
    yield from (clock.units(moment) for moment in moments if moment > clock.start)

"""An assembly line as the engines read it: positions in place of ids, ticks in place of units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simfactory.model.assembly import AssemblyLine, Station, numbered_stations
from simfactory.model.distribution import Duration, planned
from simfactory.model.errors import InputError
from simfactory.model.horizon import check_countable
from simfactory.model.ordering import by_priority
from simfactory.model.shop import NOTHING
from simfactory.model.time import Clock
from simfactory.model.trace import Ints, Trace

IMPOSSIBLE = -1
"""In place of the time of a task that a station or worker cannot do."""

_MAX_TIMES = 20_000_000


class LinePlan(NamedTuple):
    """An assignment as the engines read it, in lists of plain ints."""

    station: Sequence[int]
    """For each task, its station from 0, or NOTHING. The highest one tells how many are used."""
    worker: Sequence[int] | None = None
    """For each station, its worker, or NOTHING for an empty one. None on a line without workers."""


@dataclass(frozen=True, eq=False, repr=False)
class Line:
    """Build one with `line_of`, and treat it as read-only. Every time is the planned one."""

    scenario: AssemblyLine
    clock: Clock
    times: Ints
    """A row for each task, and a column for each worker or else for each station. Where every
    task takes the same time anywhere (`is_uniform`), there is only one column."""
    after: list[tuple[int, ...]]
    followers: list[tuple[int, ...]]
    order: list[int]
    """The tasks as listed, but each behind its predecessors. A station works in this order."""
    stations: int | None
    """None where their number is left open."""
    cycle_time: int | None
    """The required cycle time: no station's load may be higher."""

    @property
    def is_uniform(self) -> bool:
        return bool(self.times.shape[1] == 1)

    @property
    def has_workers(self) -> bool:
        return bool(self.scenario.workers)

    @property
    def objective(self) -> str:
        """What to minimize unless the user asks for something else."""
        return self.scenario.objective or ("cycle_time" if self.stations else "stations")

    def table(self, columns: int) -> Ints:
        """Return a copy of `times` with a column for each of the first stations, or workers."""
        return np.repeat(self.times, columns, 1) if self.is_uniform else self.times[:, :columns] + 0

    def stations_of(self, plan: LinePlan) -> Sequence[Station]:
        """Return the line's stations; where they are left open, as many as the plan uses."""
        return self.scenario.stations or numbered_stations(max(0, *plan.station) + 1)

    def duration(self, plan: LinePlan, task: int) -> Duration | None:
        """Return the time of a task where the plan puts it, or None if it is not done there."""
        station, time = plan.station[task], self.scenario.tasks[task].time
        if station == NOTHING:
            return None
        if not isinstance(time, Mapping):
            return time
        if plan.worker is None:
            return time.get(self.scenario.stations[station].id)
        return time.get(self.scenario.workers[plan.worker[station]])


class LineTrace(NamedTuple):
    """One run of a line. In ``trace`` each unit is a job, and each station a machine."""

    line: Line
    plan: LinePlan
    route: Sequence[int]
    """The task that each operation of a unit stands for; NOTHING passes an empty station."""
    trace: Trace

    def by_unit(self, column: Ints) -> Ints:
        """Return a column of the trace with a row for each unit, in the order of ``route``."""
        return column.reshape(-1, len(self.route))


def line_of(scenario: AssemblyLine) -> Line:
    if Line not in scenario._derived:
        scenario._derived[Line] = _build(scenario)
    line: Line = scenario._derived[Line]
    return line


def _build(scenario: AssemblyLine) -> Line:
    tables = [t.time if isinstance(t.time, Mapping) else {None: t.time} for t in scenario.tasks]
    lengths = {time: planned(time) for table in tables for time in table.values()}
    required = None if scenario.cycle_time is None else planned(scenario.cycle_time)
    denominators = {length.denominator for length in (*lengths.values(), required or 1)}
    clock = Clock(math.lcm(*denominators), scenario.time_unit)
    ticks = {time: clock.ticks(length) for time, length in lengths.items()}
    check_countable(sum(max(ticks[time] for time in table.values()) for table in tables), clock)
    check_countable(clock.ticks(required or 0), clock)

    names = scenario.workers or [station.id for station in scenario.stations]
    if len(tables) * len(names) > _MAX_TIMES:
        found = f"{len(tables):,} tasks at {len(names):,} stations make too many pairs"
        raise InputError(f"{found}; the limit is {_MAX_TIMES:,}")
    column: dict[str | None, int | slice] = {name: place for place, name in enumerate(names)}
    column[None] = slice(None)
    times = np.full((len(tables), max(1, len(names))), IMPOSSIBLE, np.int64)
    for task, table in enumerate(tables):
        for name, time in table.items():
            times[task, column[name]] = ticks[time]
    if (times == times[:, :1]).all():
        times = times[:, :1].copy()

    position = {task.id: place for place, task in enumerate(scenario.tasks)}
    after = [tuple(sorted({position[name] for name in task.after})) for task in scenario.tasks]
    followers: list[list[int]] = [[] for _ in after]
    for task, earlier in enumerate(after):
        for predecessor in earlier:
            followers[predecessor].append(task)
    return Line(
        scenario,
        clock,
        times,
        after,
        list(map(tuple, followers)),
        by_priority(followers, range(len(after))),
        len(scenario.stations) or None,
        None if required is None else clock.ticks(required),
    )

"""What a long run keeps: sums for each period of time, and the visits within a window.

Its size does not depend on the length of the run. Sums of times are in ticks. An event counts in
the period that holds its instant, and something that lasts is split among the periods.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from simfactory.model.horizon import MAX_TICKS, check_countable
from simfactory.model.records import table
from simfactory.model.scenario import Scenario
from simfactory.model.time import Clock, Exact
from simfactory.model.trace import Ints

_FINEST_STEP = 10**6
_HEADROOM = 1000


class LotSums:
    """The lots of one `Source` in one period."""

    released: float
    completed: float
    ordered: float
    good: float
    """The units that the completed lots were ordered with, and those that came out."""
    timed: float
    """Completed lots, less those that were begun before time 0. The next six are over these."""
    flow: float
    """From release to completion."""
    flow_squared: float
    waiting: float
    """The part of the flow time with no operation under way."""
    dated: float
    """Those with a due date, or else a deadline."""
    on_time: float
    tardiness: float
    outside: float
    """The time that lots spent released, but not yet on any machine."""
    in_plant: float
    """The time from then to their completion. A lot with `at` is in the plant from its release."""
    limited_waits: float
    """First attempts that started, and have a ``max_wait`` whose clock ran."""
    exceeded_waits: float
    overdue: float
    """Only in the last period: the released lots that are unfinished at its end and were due
    before it, less those that were begun before time 0."""


class MachineSums:
    """One listed machine, with all its copies, in one period. The rest of its time is idle."""

    working: float
    """Also while lots only run out, unless it is in one of the other states."""
    setup: float
    blocked: float
    down: float
    maintenance: float
    """Breakdowns and maintenance count only within working hours."""
    off_shift: float
    queued: float
    """The time from lots' being ready for it, after transport and ``min_wait``, to their start.
    A lot that has not started counts for the first machine that could take it."""
    lots: float
    """The attempts that started."""
    runs: float
    """The same, with each batch as one."""
    setups: float


class Visit:
    """An attempt at an operation. What had not happened when the run ended is NOTHING."""

    job: int
    """Its place among the listed jobs."""
    number: int
    """Which of the job's copies it is. Counted from 0, as the next two are."""
    operation: int
    """Its place in the whole route, with what `at` says is done."""
    attempt: int
    machine: int
    """Its place among the listed machines, copies counted."""
    ready: int
    setup_start: int
    setup_end: int
    """Only the first lot of a batch has the setup."""
    start: int
    finish: int
    quantity: float
    good: float


class Source(NamedTuple):
    """Lots that are counted together: a job's copies, or else all single jobs of one product."""

    stream: str | None
    product: str | None


def sources_of(scenario: Scenario) -> tuple[list[Source], list[int]]:
    """Return the sources, and the place among them of each listed job's."""
    places: dict[Source, int] = {}
    own = (Source(job.id if job.copies > 1 else None, job.product) for job in scenario.jobs)
    of_job = [places.setdefault(source, len(places)) for source in own]
    return list(places), of_job


def long_run_clock(natural: Clock, until: Exact) -> Clock:
    """Return a clock that is fine enough for draws, and can still count far past the end."""
    steps = _FINEST_STEP
    while steps > 1 and (until + 1) * natural.refined(steps).ticks_per_unit * _HEADROOM > MAX_TICKS:
        steps //= 10
    clock = natural.refined(steps)
    check_countable(int(until * clock.ticks_per_unit), clock)
    return clock


@dataclass(frozen=True, eq=False)
class Ledger:
    clock: Clock
    edges: Ints
    """Period ``p`` is from ``edges[p]`` up to ``edges[p + 1]``, without that instant. A run that
    was stopped early has only the periods that it completed."""
    lots: Any
    """A table of `LotSums` by period and source."""
    machines: Any
    """A table of `MachineSums` by period and listed machine."""
    visits: Any
    """A table of `Visit`, with those that started within the window, by start and then by lot."""

    @classmethod
    def blank(cls, scenario: Scenario, clock: Clock, edges: Ints) -> "Ledger":
        periods, sources = len(edges) - 1, len(sources_of(scenario)[0])
        lots: Any = table(LotSums, periods * sources)
        machines: Any = table(MachineSums, periods * len(scenario.machines))
        by_period = lots.reshape(periods, -1), machines.reshape(periods, -1)
        return cls(clock, np.asarray(edges, np.int64), *by_period, table(Visit, 0))

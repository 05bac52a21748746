"""Says what a reader must know before trusting a long run's figures."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.violation import listing
from simfactory.analysis.long_run.overload import (
    BLOCKS,
    GrowingQueue,
    busy_shares,
    growing_queues,
    grows,
)
from simfactory.analysis.long_run.sums import Sums
from simfactory.model.distribution import Floats, planned
from simfactory.model.ledger import sources_of
from simfactory.model.scenario import Job, Scenario
from simfactory.model.time import UNIT_SECONDS, Clock

_QUEUES_NAMED = 3
_STANDSTILL_SHARE = 0.1
_OVERDUE_SHARE = 0.005
_BOTTLENECK_SHARE = 0.9


class Remarks(NamedTuple):
    warnings: list[str]
    notes: list[str]
    overloaded: list[str]
    """The machines that cannot keep up."""
    falls_behind: bool
    """Whether arrivals outrun the plant, so that a queue or the backlog grows without end."""


def streams_of(scenario: Scenario) -> dict[int, Job]:
    """Return the jobs with copies, by their place among the sources."""
    places = sources_of(scenario)[1]
    return {k: job for k, job in zip(places, scenario.jobs, strict=True) if job.copies > 1}


def with_backlog(scenario: Scenario) -> Floats:
    """Return 1 for each source whose backlog may settle, and 0 where it may be meant not to."""
    counts = np.full(len(sources_of(scenario)[0]), float(scenario.wip_limit is None))
    counts[[k for k, job in streams_of(scenario).items() if not planned(job.interarrival)]] = 0
    return counts


def remarks_on(periods: Sums, warm_up: int, scenario: Scenario, clock: Clock) -> Remarks:
    """``periods`` are the means of the replications, and the first ``warm_up`` are left out."""
    reader = _Reader(periods, warm_up, scenario, clock)
    # Under a wip_limit only the backlog can grow, which is how a plant's capacity is measured.
    queues = [] if scenario.wip_limit else growing_queues(periods, scenario)
    queues = [each for each in queues if each.load or not reader.may_be_a_break(0, weeks=2)]
    warnings = [*reader.standstill(), *map(reader.growth, queues[:_QUEUES_NAMED])]
    if others := [scenario.machines[each.machine].id for each in queues[_QUEUES_NAMED:]]:
        warnings.append(f"So do the queues at {listing(others)}.")
    if queues:
        warnings[-1] += " There is no steady state: flow times and WIP depend on the run's length."
    warnings += [*reader.dry_streams(), *reader.overdue(), *reader.no_output()]
    culprits = (reader.culprit(each) for each in queues)
    overloaded = [scenario.machines[k].id for k in dict.fromkeys(culprits) if k is not None]
    falls_behind = bool(queues or reader.growing_backlogs)
    return Remarks(warnings, list(reader.saturation()), overloaded, falls_behind)


class _Reader:
    def __init__(self, periods: Sums, warm_up: int, scenario: Scenario, clock: Clock) -> None:
        self.periods, self.scenario, self.clock = periods, scenario, clock
        self.counted = periods[warm_up:].batched(1)
        self.edges = np.append(0, periods.span.cumsum())
        self.busy = busy_shares(periods[len(periods) // 2 :], scenario)
        self.busiest = int(self.busy.argmax())

    def _about(self, edge: int) -> str:
        units = float(self.edges[edge]) / self.clock.ticks_per_unit
        moment = self.clock.moment(units)
        return (
            f"about {moment:%Y-%m-%d %H:%M}" if moment else f"about {float(f'{units:.4g}'):,.10g}"
        )

    def may_be_a_break(self, since: int, weeks: int) -> bool:
        """Whether the time from an edge to the end is so short that shifts may explain a queue."""
        units = (self.edges[-1] - self.edges[since]) / self.clock.ticks_per_unit
        is_short = units * self.clock.unit_seconds < weeks * UNIT_SECONDS["weeks"]
        return bool(self.scenario.calendars and is_short)

    def culprit(self, queue: GrowingQueue) -> int | None:
        """A machine that is blocked hands its queue's blame on to one that is full."""
        if queue.load is not None:
            return queue.machine
        is_blocked = self.periods.machine("blocked")[:, queue.machine].any()
        return self.busiest if is_blocked and self.busy.max() > _BOTTLENECK_SHARE else None

    def growth(self, queue: GrowingQueue) -> str:
        machines, clock = self.scenario.machines, self.clock
        name, rate = machines[queue.machine].id, queue.growth * clock.ticks_per_unit
        if clock.unit or clock.start:
            pace = f"{rate * UNIT_SECONDS['days'] / clock.unit_seconds:,.3g} lots a day"
        else:
            pace = f"{rate:.3g} lots in a unit of time"
        if queue.load is not None:
            work = f"work comes for {queue.load:.0%} of its open hours"
            return f"{name} is overloaded: {work}, and its queue grows by {pace}."
        said = f"The queue at {name} grows by {pace}"
        if (culprit := self.culprit(queue)) is not None:
            return f"{said}, as it is blocked: {machines[culprit].id} is overloaded."
        return (
            f"{said}, though it is busy for only {self.busy[queue.machine]:.0%} of its open hours;"
            " look at its hours, and at the crews, tools, materials and stores that it needs."
        )

    def standstill(self) -> Iterator[str]:
        machine = self.periods.machine
        moves = (machine("lots") + machine("working") + machine("setup")).sum(axis=1)
        since = int(np.flatnonzero(moves).max(initial=-1)) + 1
        is_long = self.edges[since] < (1 - _STANDSTILL_SHARE) * self.edges[-1]
        is_long &= not self.may_be_a_break(since, weeks=1)
        queue = machine("queued")[since:]
        is_open = (machine("off_shift") + machine("down") + machine("maintenance"))[since:] == 0
        if is_long and queue.any(axis=1).all() and (queue * is_open).any():
            name = self.scenario.machines[int(queue[-1].argmax())].id
            yield f"No work is done from {self._about(since)} on, though lots wait for {name}."

    def dry_streams(self) -> Iterator[str]:
        lot, dry = self.periods.lot, {}
        for source, job in streams_of(self.scenario).items():
            is_fed = (lot("released") + lot("outside"))[:, source] > 0
            since = int(np.flatnonzero(is_fed).max(initial=-1)) + 1
            gap = self.clock.ticks(planned(job.interarrival))
            is_spent = lot("released")[:, source].sum() > job.copies - 0.5
            if is_spent and self.edges[since] + gap < self.edges[-1]:
                dry[job.id] = since
        if dry:
            first = self._about(min(dry.values()))
            when = f"runs dry at {first}" if len(dry) == 1 else f"run dry, the first at {first}"
            yield (
                f"{listing(list(dry))} {when}, and the figures include the time after that."
                " For a steady state, give more copies."
            )
        elif not streams_of(self.scenario):
            is_used = (lot("in_plant") + lot("outside") + lot("released")).sum(axis=1) > 0
            if is_used.any() and not is_used[-1]:
                since = int(np.flatnonzero(is_used).max()) + 1
                yield f"The plant is empty from {self._about(since)} on, as no job has copies."

    def overdue(self) -> Iterator[str]:
        overdue, dated = (self.counted.lot(name).sum() for name in ("overdue", "dated"))
        if overdue > _OVERDUE_SHARE * dated:
            yield (
                f"Lots that are overdue and unfinished at the end: {round(overdue, 1):,.10g}. They"
                " count as late, but are in neither the flow time nor the tardiness."
            )

    def no_output(self) -> Iterator[str]:
        if not self.counted.lot("timed").any():
            yield "No lot that began in the run is completed after the warm-up; run for longer."

    @cached_property
    def growing_backlogs(self) -> list[int]:
        """The sources whose lots arrive faster than the wip_limit lets them in."""
        blocks = self.periods.batched(BLOCKS)
        if self.scenario.wip_limit is None or len(blocks) < BLOCKS:
            return []
        is_growing = grows(blocks.level(blocks.lot("outside")))
        streams = streams_of(self.scenario).items()
        return [k for k, job in streams if planned(job.interarrival) and is_growing[k]]

    def saturation(self) -> Iterator[str]:
        is_limited = self.scenario.wip_limit is not None
        endless = [
            job.id
            for source, job in streams_of(self.scenario).items()
            if self.periods.lot("outside")[-1, source]
            if not planned(job.interarrival) or source in self.growing_backlogs
        ]
        if endless:
            busiest = f"{self.scenario.machines[self.busiest].id}, at {self.busy.max():.0%}"
            yield (
                f"More lots of {listing(endless)} are released than can enter, so the plant takes"
                f" in all that it can{' under its wip_limit' * is_limited}; the busiest"
                f" machine is {busiest}. Flow times include the ever longer wait outside, and"
                " mean_time_in_plant does not."
            )

"""Works out on paper when work goes on that waits for transfer lots, or lets its crew go.

The end of such work depends on other rows, so the plan is swept in order of time. All work starts
when the plan says, whatever it lacks then: other checks report that.
"""

import heapq
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from simfactory.analysis.judge.open_time import OpenTime
from simfactory.model.availability import Period
from simfactory.model.shop import CrewNeeds, Shop, ShopOperation

# What happens at one instant, in this order.
_REACH, _GO_ON, _RESUME, _START = range(4)


@dataclass(eq=False, slots=True)
class Work:
    """A setup or an operation. The sweep fills in the fields from ``done`` on."""

    start: int
    marks: list[int]
    """How much of it is done at the end of each transfer lot."""
    clock: OpenTime | None
    freed: CrewNeeds
    feeder: "Work | None" = None
    travel: int = 0
    done: int = 0
    lot_ends: list[int] = field(default_factory=list)
    stretches: list[Period] = field(default_factory=list)


def lot_marks(shop: Shop, step: ShopOperation, machine: int, length: int) -> list[int]:
    """Return how much of its length an operation has done at the end of each transfer lot."""
    job, whole = shop.jobs[step.job], step.times[machine]
    fixed = min(whole, (step.fixed or step.times)[machine])
    shares = np.arange(1, job.transfer_lots) * job.transfer_share
    marks = np.floor(length * (fixed + (whole - fixed) * shares) / max(whole, 1) + 0.5)
    return [*marks.astype(np.int64).tolist(), length]


def freed_crews(shop: Shop, crews: CrewNeeds) -> CrewNeeds:
    return tuple((crew, need) for crew, need in crews if need and shop.crews[crew].free_in_pauses)


def pace(shop: Shop, works: Iterable[Work]) -> None:
    """Fill in the stretches of all work. What comes first has first call on crews."""
    _Sweep(shop, list(works)).run()


class _Sweep:
    def __init__(self, shop: Shop, works: list[Work]) -> None:
        self.works = works
        self.free = Counter(dict(enumerate(crew.size for crew in shop.crews)))
        self.events = sorted((work.start, _START, k) for k, work in enumerate(works))
        self.starved: dict[Work | None, int] = {}
        """By its feeder, work that waits for a transfer lot which is not finished yet."""
        self.unmanned: list[int] = []

    def run(self) -> None:
        actions = (self._reach, self._go_on, self._resume, self._start)
        while self.events:
            now, action, position = heapq.heappop(self.events)
            actions[action](position, self.works[position], now)

    def _start(self, position: int, work: Work, now: int) -> None:
        # A plan that starts ahead of the first transfer lot has overlooked them all.
        if (feeder := work.feeder) and not (
            feeder.lot_ends and feeder.lot_ends[0] + work.travel <= now
        ):
            work.feeder = None
        self._take_up(position, work, now)

    def _take_up(self, position: int, work: Work, now: int) -> None:
        self.free.subtract(dict(work.freed))
        work.stretches.append((now, now))
        self._advance(position, work, now)

    def _advance(self, position: int, work: Work, now: int) -> None:
        """Work to the end of the transfer lot, or to a break in which the crew leaves."""
        step = work.marks[len(work.lot_ends)] - work.done
        until = now + step
        if work.clock and work.freed:
            until = min(until, work.clock.closing(now))
            step = until - now
        elif work.clock and step:
            until = int(work.clock.end_of(np.array(now), np.array(step)))
        work.done += step
        work.stretches[-1] = work.stretches[-1][0], until
        heapq.heappush(self.events, (until, _REACH, position))

    def _reach(self, position: int, work: Work, now: int) -> None:
        if work.done == work.marks[len(work.lot_ends)]:
            work.lot_ends.append(now)
            if work in self.starved:
                heapq.heappush(self.events, (now, _RESUME, self.starved.pop(work)))
        heapq.heappush(self.events, (now, _GO_ON, position))

    def _go_on(self, position: int, work: Work, now: int) -> None:
        is_over = len(work.lot_ends) == len(work.marks)
        if not is_over and _ready(work, now) == now:
            self._advance(position, work, now)
            return
        called = [] if is_over else [position]
        if work.freed:
            self.free.update(dict(work.freed))
            called, self.unmanned = called + self.unmanned, []
        for each in called:
            heapq.heappush(self.events, (now, _RESUME, each))

    def _resume(self, position: int, work: Work, now: int) -> None:
        if (ready := _ready(work, now)) is None:
            self.starved[work.feeder] = position
        elif ready > now:
            heapq.heappush(self.events, (ready, _RESUME, position))
        elif any(self.free[crew] < need for crew, need in work.freed):
            self.unmanned.append(position)
        else:
            self._take_up(position, work, now)


def _ready(work: Work, now: int) -> int | None:
    """Return when work has its next transfer lot and working hours, if that is known yet."""
    lot = len(work.lot_ends)
    if work.feeder:
        if len(work.feeder.lot_ends) <= lot:
            return None
        now = max(now, work.feeder.lot_ends[lot] + work.travel)
    if work.clock and work.freed and work.done < work.marks[lot]:
        return int(work.clock.end_of(np.array(now), np.array(0)))
    return now

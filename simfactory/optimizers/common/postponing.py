"""Moves a schedule's work later, so that jobs end nearer their due dates and none ends later.

A run is taken apart into *events*: for each operation its setup, start and end, and the moves of
its part. Every machine, crew member and store place keeps the order in which it was used, which
makes each rule an *arc*: one event may be no later than some function of another. Events begin as
late as their jobs allow, and are pulled forward until all arcs hold. The run itself satisfies them,
so nothing ends up earlier than it was.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import pairwise

from simfactory.analysis.metrics.objectives import completions
from simfactory.model.availability import Availability
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan, predecessors
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Trace

SETUP, LOAD, START, END, DEPARTURE, CLEARED, SETUP_END = range(7)
"""An operation's events. Its part departs from the machine, and clears the output store."""

# Around a circle of arcs, calendars can make events creep forward a tick at a time.
_MOST_UPDATES_PER_EVENT = 60

Event = tuple[int, int]
"""An operation, and one of its events."""
Use = tuple[Event, Event, int]
"""The first and last event of holding so many of a crew's members or a store's places."""


def deadlines_under(shop: Shop, caps: Mapping[str, int]) -> tuple[list[int], set[str]]:
    """Return the jobs' deadlines with the caps that amount to such, and the other caps' names."""
    deadlines = [NEVER if job.deadline is None else job.deadline for job in shop.jobs]
    others = set()
    for name, cap in caps.items():
        if name == "makespan":
            deadlines = [min(deadline, cap) for deadline in deadlines]
        elif name == "max_lateness" or (name in ("total_tardiness", "tardy_jobs") and not cap):
            for index, job in enumerate(shop.jobs):
                if job.due is not None and (job.weight or name != "total_tardiness"):
                    deadlines[index] = min(deadlines[index], job.due + cap)
        else:
            others.add(name)
    return deadlines, others


def latest_start(shop: Shop, operation: int, machine: int, end: int) -> int:
    """Return the last start, not below 0, from which an operation is done by ``end``."""
    step = shop.operations[operation]
    hours, work = shop.availability(machine, step.crews), step.times[machine]
    start = _latest(hours, work, end)
    while start and hours and not step.interruptible and hours.earliest_start(start, work) > start:
        start = _latest(hours, work, min(int(hours.window(start)[1]), start + work - 1))
    return start


def _latest(hours: Availability | None, work: int, end: int) -> int:
    return hours.latest_start(max(end, 0), work) if hours else max(end - work, 0)


def postponed(trace: Trace, caps: Mapping[str, int]) -> Iterator[Plan]:
    """Yield later plans with the orders of a feasible run. Only a replay shows that one holds.

    The first ones, to be preferred, leave work early where its waiting would gain nothing. Where
    there is chance, only a job's last work waits, so that the slack is there to absorb delays.
    """
    shop, plan = trace.shop, trace.as_plan()
    latest = _Network(trace).latest(deadlines_under(shop, caps)[0])
    if latest is None:
        return
    dated = [k for job in shop.jobs if job.due is not None for k in job.operations]
    lasts = [k for k in dated if not shop.operations[k].followers]

    def moving(moved: Collection[int]) -> Plan:
        start, setup_start = list(plan.start or ()), list(plan.setup_start or ())
        for k in moved:
            start[k] = latest[k, START]
            if setup_start and setup_start[k] is not None:
                setup_start[k] = latest[k, SETUP]
        return Plan(plan.order, plan.machine, start, None, setup_start or None)

    if shop.is_random:
        yield moving(lasts)
    if len(dated) < len(shop.operations):
        yield moving(dated)
    yield moving(range(len(shop.operations)))


class _Network:
    def __init__(self, trace: Trace) -> None:
        self._trace, self._shop = trace, trace.shop
        self._machine, self._setup = trace.machine.tolist(), trace.setup_work.tolist()
        self._order = trace.order.tolist()
        columns = trace.setup_start, trace.start, trace.start, trace.finish
        self._time = {
            (k, event): time
            for event, column in enumerate(columns)
            for k, time in enumerate(column.tolist())
        }
        self._arcs: defaultdict[Event, list[tuple[Event, Callable[[int], int]]]] = defaultdict(list)
        """For each event, those that it limits, and how."""
        self._uses: defaultdict[tuple[str, int, int], list[Use]] = defaultdict(list)
        """For each crew or store, by its kind, position and size."""
        self._arrivals: defaultdict[int, list[Event]] = defaultdict(list)
        self._called: dict[int, Event] = {}
        """When the part of an operation sets off, if that must wait for the empty machine."""
        for operation in self._order:
            self._add_work(operation)
        self._add_jobs()
        for lane in trace.as_plan().lanes(self._shop):
            for before, after in pairwise(lane):
                left = (before, DEPARTURE) if (before, DEPARTURE) in self._time else (before, END)
                self._precede(left, (after, SETUP))
                if after in self._called:
                    self._precede(left, self._called[after])
        overtaking = {k for ends in self._arrivals.values() for k in self._overtaking(ends)}
        for (kind, _, size), uses in self._uses.items():
            for freed, taken in self._handovers(uses, size):
                self._precede(freed, taken)
                # A part that got a place ahead of one which had waited longer must again be ready.
                if kind == "input" and taken[0] in overtaking:
                    self._precede((taken[0], END), freed)
        # A free place goes to the part that comes first, so parts must come in the same order.
        for ends in self._arrivals.values():
            for one, other in pairwise(sorted(ends, key=self._time.__getitem__)):
                self._precede(one, other, min(1, self._time[other] - self._time[one]))

    def _precede(self, first: Event, second: Event, lag: int = 0) -> None:
        self._arcs[second].append((first, lambda time: time - lag))

    def _tie(self, first: Event, second: Event, lag: int = 0) -> None:
        self._precede(first, second, lag)
        self._precede(second, first, -lag)

    def _add_work(self, k: int) -> None:
        shop, machine, time, setup = self._shop, self._machine[k], self._time, self._setup[k]
        step, spec = shop.operations[k], shop.machines[machine]
        hours, work = shop.availability(machine, step.crews), step.times[machine]
        self._arcs[k, END].append(((k, START), partial(latest_start, shop, k, machine)))
        finish = partial(hours.finish, work=work) if hours else work.__add__
        self._arcs[k, START].append(((k, END), finish))
        if hours:
            # Whatever else limits a start, it must be one that the calendar allows.
            self._arcs[k, START].append(((k, START), partial(self._open_start, k, hours)))
        time[k, SETUP] = time[k, SETUP] if setup else time[k, START]
        setup_hours = shop.availability(machine, spec.setup_crews) if setup else None
        self._arcs[k, START].append(((k, SETUP), partial(_latest, setup_hours, setup)))
        load = k, SETUP if spec.setup_needs_part else START
        time[k, LOAD] = time[load]
        self._tie((k, LOAD), load)
        if setup and spec.setup_needs_part and shop.jobs[step.job].no_wait:
            set_up = partial(setup_hours.finish, work=setup) if setup_hours else setup.__add__
            self._arcs[k, SETUP].append(((k, START), set_up))
        for crew, need in step.crews:
            self._uses["crew", crew, shop.crews[crew].size].append(((k, START), (k, END), need))
        if setup and spec.setup_crews:
            done = k, SETUP_END
            time[done] = int(self._trace.setup_end[k])
            self._arcs[done].append(((k, SETUP), partial(_latest, setup_hours, setup)))
            for crew, need in spec.setup_crews:
                self._uses["crew", crew, shop.crews[crew].size].append(((k, SETUP), done, need))

    def _open_start(self, k: int, hours: Availability, time: int) -> int:
        step, machine = self._shop.operations[k], self._machine[k]
        if step.interruptible:
            return _latest(hours, 0, time)
        return latest_start(self._shop, k, machine, time + step.times[machine])

    def _add_jobs(self) -> None:
        shop, machine = self._shop, self._machine
        turn = {operation: position for position, operation in enumerate(self._order)}
        for job in shop.jobs:
            route = sorted(job.operations, key=turn.__getitem__)
            for k in route:
                step = shop.operations[k]
                is_moved = job.routing == "concurrent" and step.after
                for earlier in predecessors(shop, k):
                    way = machine[earlier], machine[k]
                    travel = shop.transport.get(way, 0) if is_moved else 0
                    self._precede((earlier, END), (k, LOAD), travel)
                for other in step.exclusive:
                    if self._time[other, END] <= self._time[k, START] and turn[other] < turn[k]:
                        self._precede((other, END), (k, START))
                for other in step.synchronized:
                    self._precede((other, END), (k, END))
            for before, after in pairwise(route) if job.routing != "concurrent" else ():
                self._add_move(before, after, job.no_wait)

    def _add_move(self, before: int, after: int, no_wait: bool) -> None:
        """Let a part go to its next operation through the stores that it used in the run."""
        shop, time, load = self._shop, self._time, (after, LOAD)
        origin, target = self._machine[before], self._machine[after]
        travel = shop.transport.get((origin, target), 0)
        (self._tie if no_wait else self._precede)((before, END), load, travel)
        places, beside = shop.machines[target].input_store, shop.machines[origin].output_store
        if no_wait or places is None or Feature.FINITE_STORES not in features_of(shop):
            return
        departure, cleared = (before, DEPARTURE), (before, CLEARED)
        time[departure] = int(self._trace.departure[before])
        time[cleared] = int(self._trace.cleared[before])
        self._precede((before, END), departure)
        if beside is None or time[departure] < time[cleared]:
            self._precede(departure, cleared)
            if beside is not None:
                self._uses["output", origin, beside].append((departure, cleared, 1))
        else:
            self._tie(departure, cleared)
        if places and (time[cleared] + travel < time[load] or travel):
            self._precede(cleared, load, travel)
            self._uses["input", target, places].append((cleared, load, 1))
        else:
            self._tie(cleared, load, time[load] - time[cleared])
            self._called[after] = cleared
            if places and time[before, END] == time[cleared]:
                # Any sooner, it would take a place that it did not have in the run.
                self._precede(cleared, (before, END))
        if places:
            self._arrivals[target].append((before, END))

    def _overtaking(self, ends: list[Event]) -> Iterator[int]:
        """Yield the operations whose parts moved on before one that had ended earlier."""
        time, first = self._time, NEVER
        for k, _ in sorted(ends, key=lambda end: (-time[end[0], CLEARED], -time[end])):
            if time[k, END] > first:
                yield k
            first = min(first, time[k, END])

    def _handovers(self, uses: Iterable[Use], size: int) -> Iterator[tuple[Event, Event]]:
        """Pass members or places from use to use, those that have been free longest first."""
        time = self._time
        free: list[tuple[int, Event, int]] = [(-1, (NOTHING, NOTHING), size)]
        for begin, end, need in sorted(uses, key=lambda use: (time[use[0]], time[use[1]])):
            taken = 0
            while taken < need and free and free[0][0] <= time[begin]:
                since, holder, count = heapq.heappop(free)
                if holder in time:
                    yield holder, begin
                if count > need - taken:
                    heapq.heappush(free, (since, holder, count - need + taken))
                taken += min(count, need - taken)
            if taken:
                heapq.heappush(free, (time[end], end, taken))

    def latest(self, deadlines: list[int]) -> dict[Event, int] | None:
        """Return each event's latest time, or None if they do not settle."""
        shop, time, ends = self._shop, self._time, completions(self._trace).tolist()
        last_due = max(job.due or 0 for job in shop.jobs)
        targets = [
            # Without a due date, a job may go to the back to make room.
            max(end, min(deadline, last_due + end if job.due is None else job.due))
            for job, end, deadline in zip(shop.jobs, ends, deadlines, strict=True)
        ]
        latest = {event: targets[shop.operations[event[0]].job] for event in time}
        latest |= {(k, START): time[k, START] for k in shop.pinned}
        # Taken from the end of the run backwards, most events are settled in one visit.
        waiting = [(-at, -event[1], event) for event, at in time.items()]
        heapq.heapify(waiting)
        is_waiting = set(time)
        for _ in range(_MOST_UPDATES_PER_EVENT * len(time) + 1):
            if not waiting:
                return latest
            event = heapq.heappop(waiting)[2]
            is_waiting.remove(event)
            for other, limit in self._arcs[event]:
                if (at := max(limit(latest[event]), time[other])) < latest[other]:
                    latest[other] = at
                    if other not in is_waiting:
                        is_waiting.add(other)
                        heapq.heappush(waiting, (-time[other], -other[1], other))
        return None

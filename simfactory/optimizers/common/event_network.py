"""Finds how late each event of a run can be while all orders stay as they are.

A run is taken apart into *events*: for each operation its setup, start and end, and the moves of
its part. Every machine, crew member and store place keeps the order in which it was used, which
makes each rule an *arc*: one event may be no later than some function of another. Events begin as
late as their jobs allow, and are pulled forward until all arcs hold. The run itself satisfies them,
so nothing ends up earlier than it was.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise, product

from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.stock import pegging
from simfactory.model.availability import Availability
from simfactory.model.features import Feature, features_of
from simfactory.model.plan import predecessors
from simfactory.model.recipes import busy_time
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Trace

SETUP, LOAD, START, END, DEPARTURE, CLEARED, SETUP_END, HELD = range(8)
"""An operation's events. Its part departs from the machine, and clears the output store.
A lot that runs out departs when its interval ends. HELD is the taking of a tool before time 0."""

# Around a circle of arcs, calendars can make events creep forward a tick at a time.
_MOST_UPDATES_PER_EVENT = 60

Event = tuple[int, int]
"""An operation, and one of its events."""
Use = tuple[Event, Event, int]
"""The first and last event of holding so many of a crew's members or a store's places."""


def latest_start(shop: Shop, operation: int, machine: int, end: int) -> int:
    """Return the last start, not below 0, from which an operation is done by ``end``."""
    step = shop.operations[operation]
    begin = _latest if step.interruptible else _latest_unbroken
    return begin(shop.availability(machine, step.crews), step.times[machine], end)


def _latest(hours: Availability | None, work: int, end: int) -> int:
    return hours.latest_start(max(end, 0), work) if hours else max(end - work, 0)


def _latest_unbroken(hours: Availability | None, work: int, end: int) -> int:
    start = _latest(hours, work, end)
    while start and hours and hours.earliest_start(start, work) > start:
        start = _latest(hours, work, min(int(hours.window(start)[1]), start + work - 1))
    return start


def _open_start(hours: Availability, unbroken: int, time: int) -> int:
    return _latest_unbroken(hours, unbroken, time + unbroken)


class Network:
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
        self._plan = plan = trace.as_plan()
        for operation in plan.leading():
            self._add_work(operation)
        self._add_jobs()
        self._add_supplies()
        for lane in plan.lanes(self._shop):
            for before, after in pairwise(lane):
                for k in self._batch(before):
                    left = (k, DEPARTURE) if (k, DEPARTURE) in self._time else (k, END)
                    self._precede(left, (after, SETUP))
                    for called in filter(None, map(self._called.get, self._batch(after))):
                        self._precede(left, called)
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

    def _batch(self, first: int) -> tuple[int, ...]:
        return first, *self._plan.batches.get(first, ())

    def _hours(self, k: int) -> Availability | None:
        crews = self._shop.operations[k].team(self._plan.staffing.get(k, NOTHING))
        return self._shop.availability(self._machine[k], crews)

    def _add_work(self, k: int) -> None:
        """Add an operation, and those that share its batch."""
        shop, machine, time, setup = self._shop, self._machine[k], self._time, self._setup[k]
        step, spec = shop.operations[k], shop.machines[machine]
        hours = self._hours(k)
        work = max(busy_time(shop.operations[each], machine) for each in self._batch(k))
        worked = k, END
        if (run_out := step.times[machine] - work) > 0:
            worked = k, DEPARTURE
            time[worked] = time[k, END] - run_out
            self._tie(worked, (k, END), run_out)
        begin = partial(_latest if step.interruptible else _latest_unbroken, hours, work)
        self._arcs[worked].append(((k, START), begin))
        finish = partial(hours.finish, work=work) if hours else work.__add__
        self._arcs[k, START].append((worked, finish))
        if hours:
            # Whatever else limits a start, it must be one that the calendar allows.
            unbroken = 0 if step.interruptible else work
            self._arcs[k, START].append(((k, START), partial(_open_start, hours, unbroken)))
        time[k, SETUP] = time[k, SETUP] if setup else time[k, START]
        setup_hours = shop.availability(machine, spec.setup_crews) if setup else None
        self._arcs[k, START].append(((k, SETUP), partial(_latest, setup_hours, setup)))
        load = k, SETUP if spec.setup_needs_part else START
        time[k, LOAD] = time[load]
        self._tie((k, LOAD), load)
        if setup and spec.setup_needs_part and shop.jobs[step.job].no_wait:
            set_up = partial(setup_hours.finish, work=setup) if setup_hours else setup.__add__
            self._arcs[k, SETUP].append(((k, START), set_up))
        for other, event in product(self._batch(k)[1:], (SETUP, LOAD, START, END)):
            time[other, event] = time[k, event]
            self._tie((other, event), (k, event))
        for crew, need in step.team(self._plan.staffing.get(k, NOTHING)):
            self._uses["crew", crew, shop.crews[crew].size].append(((k, START), worked, need))
        if setup and spec.setup_crews:
            done = k, SETUP_END
            time[done] = int(self._trace.setup_end[k])
            self._arcs[done].append(((k, SETUP), partial(_latest, setup_hours, setup)))
            for crew, need in spec.setup_crews:
                self._uses["crew", crew, shop.crews[crew].size].append(((k, SETUP), done, need))

    def _add_supplies(self) -> None:
        """A tool is a member of a crew. Material goes out in the order in which it came in."""
        shop, time = self._shop, self._time
        for crew, count, first, last in shop.holds:
            taken = (last, HELD) if first == NOTHING else (first, START)
            time.setdefault(taken, -1)
            self._uses["crew", crew, shop.crews[crew].size].append((taken, (last, END), count))
        for peg in pegging(self._trace):
            if peg.supplier != NOTHING:
                self._precede((peg.supplier, END), (peg.consumer, START))

    def _add_jobs(self) -> None:
        shop, machine = self._shop, self._machine
        turn = {operation: position for position, operation in enumerate(self._order)}
        for job in shop.jobs:
            route = sorted(job.operations, key=turn.__getitem__)
            for k in route:
                step = shop.operations[k]
                is_moved = job.routing == "concurrent" and step.after
                if (wait := step.wait) and wait.origin != NOTHING:
                    self._precede((wait.origin, END), (k, START), wait.least)
                    if wait.most < NEVER:
                        self._precede((k, START), (wait.origin, END), -wait.most)
                for earlier in () if step.overlaps else predecessors(shop, k):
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
        if shop.operations[after].overlaps:
            self._add_transfers(before, after, travel)
            return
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

    def _add_transfers(self, before: int, after: int, travel: int) -> None:
        """The first transfer lot must be there at the start, and each in time for the end."""
        shop, hours, next_hours = self._shop, self._hours(before), self._hours(after)
        made, used = (
            shop.transfer_marks(k, self._machine[k], shop.operations[k].times[self._machine[k]])
            for k in (before, after)
        )

        def latest_end(lot: int, end: int) -> int:
            sent = _latest(next_hours, used[-1] - [0, *used][lot], end) - travel
            rest = made[-1] - made[lot]
            return hours.finish(max(sent, 0), rest) if hours and rest else sent + rest

        first_lot = (before, START), lambda load: _latest(hours, made[0], load - travel)
        self._arcs[after, LOAD].append(first_lot)
        # All lots but the last are alike, so the tightest is one of these.
        for lot in {0, len(made) - 2, len(made) - 1}:
            self._arcs[after, END].append(((before, END), partial(latest_end, lot)))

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
        for k, step in enumerate(shop.operations):
            if step.wait and step.wait.origin == NOTHING:
                latest[k, START] = min(latest[k, START], step.wait.since + step.wait.most)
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

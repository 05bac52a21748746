"""Finds who serves each skill, where a timed schedule does not say.

Rows are taken in order of their starts, each by the first team that is free for it. That can use
up the only welder on painting, so after a failure CP-SAT chooses anew for the rows just before.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple

from simfactory.analysis.judge.limits import limits
from simfactory.analysis.judge.staffing import BEGUN, WORK, duties
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.tolerance import tolerated_span
from simfactory.model.availability import Period, gaps
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop

# How many rows a search goes back, and CP-SAT's deterministic time for one search and for all.
_WINDOWS = (24, 48, 96, 192, 600)
_EFFORT_EACH = 2.0
_BASE_EFFORT = 10.0
_EFFORT_PER_ROW = 0.002


class _Booking(NamedTuple):
    """Times are moments: see `_Search.booking`."""

    crew: int
    begin: int
    end: int
    need: int
    is_due: bool
    """Whether the crew must be free at its begin. Paused work can often wait for them."""


class _Option(NamedTuple):
    staffing: int
    bookings: list[_Booking]


def assign_teams(shop: Shop, plan: Plan, tolerance: int) -> tuple[Plan, bool]:
    """Return the plan with a team for all work, and whether it holds so if it does with any."""
    rows = [k for k in plan.leading() if shop.operations[k].staffings and k not in plan.staffing]
    if not rows:
        return plan, True
    search = _Search(Timetable.of_plan(shop, plan), plan, rows, tolerance)
    staffing = dict(plan.staffing)
    for row, option in zip(rows, search.run(), strict=True):
        teams = shop.operations[row].staffings
        lots = (k for k in plan.batches.get(row, ()) if shop.operations[k].staffings == teams)
        staffing.update(dict.fromkeys([row, *lots], option.staffing))
    return replace(plan, staffing=staffing), search.is_exact


class _Load:
    """How many of one crew are taken by the work that has no choice."""

    def __init__(self, bookings: list[_Booking]) -> None:
        changes = [(x.begin, x.need) for x in bookings] + [(x.end, -x.need) for x in bookings]
        changes.sort()
        self._times = [time for time, _ in changes]
        self._levels = [0, *accumulate(change for _, change in changes)]
        self._due = sorted(x.begin for x in bookings if x.is_due)

    def at(self, moment: int) -> int:
        return self._levels[bisect_right(self._times, moment)]

    def due_within(self, booking: _Booking) -> list[int]:
        due = self._due
        return due[bisect_left(due, booking.begin) : bisect_left(due, booking.end)]


class _Search:
    def __init__(self, table: Timetable, plan: Plan, rows: list[int], tolerance: int) -> None:
        self.table, self.plan, self.tolerance = table, plan, tolerance
        self.sizes = [crew.size for crew in table.shop.crews]
        self.is_exact = True
        self.effort = _BASE_EFFORT + _EFFORT_PER_ROW * len(rows)
        is_open = set(rows)
        self.loads = [
            _Load(
                [
                    self.booking(crew, (begin, end), need, row, kind != BEGUN)
                    for begin, end, need, kind, row, _ in zip(
                        *(c.tolist() for c in own), strict=True
                    )
                    if row not in is_open or kind not in (WORK, BEGUN)
                ]
            )
            for crew, own in enumerate(duties(table))
        ]
        self.earliest, self.latest = _end_limits(table)
        self.options = [self._options(row) for row in rows]
        self.overlapping: list[list[int]] = []
        """For each row, those before it that may not have ended at its start."""
        ends = [max(x.end for o in own for x in o.bookings) for own in self.options]
        earlier: list[int] = []
        for position, row in enumerate(rows):
            start = self.booking(0, (int(table.start[row]),) * 2, 0, row, True).begin
            self.overlapping.append([k for k in earlier if ends[k] > start])
            earlier = [*self.overlapping[-1], position]

    def booking(self, crew: int, period: Period, need: int, row: int, is_due: bool) -> _Booking:
        """An instant has a moment for each row of no length, and then one for all others."""
        size, (begin, end) = len(self.table.rank) + 1, period
        if end - self.tolerance <= begin:
            moment = begin * size + int(self.table.rank[row])
            return _Booking(crew, moment, moment + 1, need, is_due)
        return _Booking(crew, (begin + 1) * size - 1, (end - self.tolerance) * size, need, is_due)

    def _options(self, row: int) -> list[_Option]:
        """Return the teams whose hours fit the row's times best."""
        shop, machine = self.table.shop, int(self.table.machine[row])
        staffings = shop.staffings_on(row, machine)
        rated = sorted((self._rated(row, each) for each in staffings), key=lambda x: x[:2])
        return [option for fault, _, option in rated if fault == rated[0][0]]

    def _rated(self, row: int, staffing: int) -> tuple[int, int, _Option]:
        """Return by how much a team's hours contradict the schedule, its end, and its bookings."""
        table, shop, step = self.table, self.table.shop, self.table.steps[row]
        team, start, length = step.team(staffing), int(table.start[row]), int(table.work[row])
        hours = shop.availability(int(table.machine[row]), team)
        span = tolerated_span(hours, start, length, step.interruptible, self.tolerance)
        end, faults = span[1] if span else start + length, []
        if hours and not span:
            faults.append(hours.earliest_start(start, length * (not step.interruptible)) - start)
        if row in table.feeders:
            end = max(end, int(table.true_end[row]))
        # All ends here are those of the team's work, after which the lot may still run out.
        run_out, stated = int(table.run_out[row]), self.plan.end[row] if self.plan.end else None
        stated = None if stated is None else stated - run_out
        may_wait = row in table.feeders or any(shop.crews[k].free_in_pauses for k, _ in team)
        latest = min(self.latest[k] for k in table.batch_of(row)) - run_out
        if stated is not None:
            faults.append(end - stated if may_wait else abs(end - stated))
            latest = min(latest, stated)
        faults += [end - latest, *(self.earliest[k] - run_out - end for k in table.batch_of(row))]
        periods = table.stretches[row, False] if row in table.feeders else [(start, end)]
        if hours and span and start >= 0:
            periods = [x for each in periods for x in gaps(hours.closures(*each), *each)] or periods
        whole = [(start, max(end, stated or 0) if may_wait else end)]
        bookings = [
            self.booking(crew, period, need, row, not position or latest <= end)
            for crew, need in team
            for position, period in enumerate(periods if shop.crews[crew].free_in_pauses else whole)
            if need
        ]
        return sum(x for x in faults if x > self.tolerance), end, _Option(staffing, bookings)

    def run(self) -> list[_Option]:
        chosen: list[_Option] = []
        for position, options in enumerate(self.options):
            others = [x for k in self.overlapping[position] for x in chosen[k].bookings]
            free = next((each for each in options if not self._wait(each, others)), None)
            chosen.append(free or min(options, key=lambda each: self._wait(each, others)))
            if free is None and not self._search_back(chosen):
                # This row is the fault. It books nobody, so that it makes no faults of later ones.
                chosen[position] = chosen[position]._replace(bookings=[])
                self.options[position] = [chosen[position]]
        return chosen

    def _wait(self, option: _Option, others: list[_Booking]) -> int:
        """Return 0 if the team is free, and else roughly how long it is not."""
        wait = 0
        for own in option.bookings:
            rivals, load = [x for x in others if x.crew == own.crew], self.loads[own.crew]
            begins = (x.begin for x in (own, *rivals) if x.is_due)
            for moment in (*load.due_within(own), *(t for t in begins if own.begin <= t < own.end)):
                busy = [x for x in rivals if x.begin <= moment < x.end]
                if load.at(moment) + own.need + sum(x.need for x in busy) > self.sizes[own.crew]:
                    wait = max(wait, min((x.end for x in busy), default=own.end) - moment)
        return wait

    def _search_back(self, chosen: list[_Option]) -> bool:
        """Choose anew for the last rows, and return whether all now have a free team."""
        for size in _WINDOWS:
            first = max(0, len(chosen) - size)
            window = range(first, len(chosen))
            before = [x for k in self.overlapping[first] for x in chosen[k].bookings]
            if found := self._solve(window, before, chosen):
                chosen[first:] = found
                return True
            if found is not None and (not before or self._solve(window, [], chosen) == []):
                return False
            if found is None:
                break
        self.is_exact = False
        return False

    def _solve(
        self, window: range, before: list[_Booking], hint: list[_Option]
    ) -> list[_Option] | None:
        """Return teams for the rows, none if there are none, or None if that is not known."""
        if self.effort <= 0:
            return None
        from ortools.sat.python import cp_model

        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        uses: dict[int, list[tuple[_Booking, Any]]] = defaultdict(list)
        choices = [[(each, model.new_bool_var("")) for each in self.options[k]] for k in window]
        for position, own in zip(window, choices, strict=True):
            model.add_exactly_one(is_chosen for _, is_chosen in own)
            for option, is_chosen in own:
                model.add_hint(is_chosen, option is hint[position])
                for booking in option.bookings:
                    uses[booking.crew].append((booking, is_chosen))
        for crew, own_uses in uses.items():
            fixed = [x for x in before if x.crew == crew]
            for room, active in self._peaks(crew, own_uses, fixed):
                model.add(sum(x.need * is_chosen for x, is_chosen in active) <= room)
        solver.parameters.num_workers = 1
        solver.parameters.max_deterministic_time = _EFFORT_EACH
        status = solver.solve(model)
        self.effort -= solver.response_proto.deterministic_time + _EFFORT_PER_ROW / 2
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return [each for own in choices for each, is_chosen in own if solver.value(is_chosen)]
        return [] if status == cp_model.INFEASIBLE else None

    def _peaks(
        self, crew: int, uses: list[tuple[_Booking, Any]], fixed: list[_Booking]
    ) -> Iterator[tuple[int, list[tuple[_Booking, Any]]]]:
        """Yield the room in a crew whenever work is due, and the bookings that may want it."""
        load, bookings = self.loads[crew], [booking for booking, _ in uses]
        moments = {x.begin for x in (*bookings, *fixed) if x.is_due}
        moments.update(moment for x in bookings for moment in load.due_within(x))
        pending, active = sorted(uses, key=lambda use: -use[0].begin), list[Any]()
        for moment in sorted(moments):
            while pending and pending[-1][0].begin <= moment:
                active.append(pending.pop())
            active = [use for use in active if use[0].end > moment]
            taken = load.at(moment) + sum(x.need for x in fixed if x.begin <= moment < x.end)
            room = max(0, self.sizes[crew] - taken)
            if sum(x.need for x, _ in active) > room:
                yield room, active


def _end_limits(table: Timetable) -> tuple[list[int], list[int]]:
    """Return how early and how late each row may end, for the rest of the plan to hold."""
    shop, size = table.shop, len(table.start)
    earliest = [-NEVER] * size
    latest = [shop.jobs[step.job].deadline or NEVER for step in table.steps]
    # Teams differ in their ends only by their hours.
    if not any(each.availability for each in shop.crews + shop.machines):
        return earliest, latest
    for row in table.order.tolist():
        start, step = int(table.start[row]), table.steps[row]
        for time, _, other, _ in limits(table, row):
            if other != NOTHING and table.feeders.get(row) != other and time <= start:
                latest[other] = min(latest[other], int(table.end[other]) + start - time)
        if step.wait and (origin := table.wait_origin(row)) != NOTHING:
            earliest[origin] = max(earliest[origin], start - step.wait.most)
        if shop.jobs[step.job].no_wait and (source := int(table.came_from[row])) != NOTHING:
            setup = int(table.setup[row]) * table.needs_part_for_setup(row)
            earliest[source] = start - setup - table.travel(source, row)
    return earliest, latest

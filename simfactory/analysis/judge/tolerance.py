"""Takes the rounding out of a timed plan, so that the plant and the judge can stay exact.

An operation that starts a moment too early starts when it can, and makes up the delay in its own
length. Its end stays where the plan has it, so small differences never add up along a machine or
push work into the next shift. The result is a plan and a shop in which each start and each length
is within the tolerance of the original. A larger fault is left as it is, for the judge to find.

Of a lot that runs out, it is the interval that is fitted. The time for running out stays as it is.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from simfactory.analysis.judge.job_rules import broken_timing
from simfactory.analysis.judge.limits import early_starts, limits
from simfactory.analysis.judge.materials import material_shortages
from simfactory.analysis.judge.staffing import crew_shortages
from simfactory.analysis.judge.storage import blocked_starts
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.availability import Availability
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop

# A round passes a delay on by one operation, where parts block or operations are very short.
_MOST_ROUNDS = 40


def tolerated_span(
    hours: Availability | None, start: int, length: int, may_pause: bool, tolerance: int
) -> tuple[int, int] | None:
    """Return the start and end of work, or None if the calendar rules out so near a start."""
    if hours is None or start < 0:
        return start, start + length
    opens, closes = hours.window(start)
    if opens > start + tolerance:
        opens, closes = hours.window(max(0, start - tolerance))
        if opens > start:
            return None
        opens = int(closes) - 1
    if not may_pause and opens + length - tolerance > closes:
        return None
    # What would be left for the next shift is dropped, if it is within the tolerance.
    last_moment = max(opens, hours.finish(opens, max(0, length - tolerance)) - 1)
    return opens, int(min(hours.finish(opens, length), hours.window(last_moment)[1]))


def align_batches(
    shop: Shop, options: Mapping[int, Sequence[int]], start: list[int], tolerance: int
) -> None:
    """Give one start, the latest, to lots that go into a batch machine within the tolerance."""
    latest: dict[tuple[object, ...], int] = {}
    for operation in sorted(options, key=start.__getitem__, reverse=True):
        step, machines = shop.operations[operation], options[operation]
        is_brief = min(step.times[machine] for machine in machines) <= tolerance
        if all(shop.machines[m].capacity for m in machines) and not (step.is_running or is_brief):
            key = (step.family, *machines)
            if latest.setdefault(key, start[operation]) - start[operation] > tolerance:
                latest[key] = start[operation]
            start[operation] = latest[key]


class Fitting:
    """``shop`` and ``plan`` are the fitted ones. They are the originals if nothing was to fit."""

    def __init__(self, shop: Shop, plan: Plan, tolerance: int) -> None:
        self.shop = self._original_shop = shop
        self.plan = self._original = plan
        self._tolerance = tolerance
        if not tolerance or plan.start is None:
            return
        self._start = list(plan.start)
        self._setup_start = list(plan.setup_start or ())
        self._end: dict[int, int] = {}
        """The end of the work, for all operations but those that break their calendar."""
        self._latest_start: dict[int, int] = {}
        self._wrong_ends: dict[int, int] = {}
        self._table = Timetable.of_plan(shop, plan)
        self._may_wait = {
            lot
            for row in plan.leading()
            if self._table.true_end[row] > self._table.end_by_calendar[row]
            for lot in self._table.batch_of(row)
        }
        """Work that waits for transfer lots or its crew, so that its end is not its own to fit."""
        for operation in plan.order:
            self._place(operation)
        self._first_end = dict(self._end)
        self._settle()

    @property
    def has_changed(self) -> bool:
        return self.plan is not self._original

    def mend(self, findings: Iterable[Finding], actual: Sequence[int]) -> bool:
        """Fit the small delays that only a run shows, given its starts. Return whether any was."""
        start = self.plan.start or actual
        small = [
            replace(found, amount=delay)
            for found in findings
            if 0 < (delay := actual[found.operation] - start[found.operation]) <= self._tolerance
            if found.kind not in ("no_wait", "synchronized")
        ]
        if small and self._absorb(Timetable.of_plan(self.shop, self.plan), small):
            self._settle()
            return True
        return False

    def _hours(self, operation: int) -> Availability | None:
        machine, crews = self.plan.machine[operation], self._table.crews[operation]
        return self._original_shop.availability(machine, crews)

    def _place(self, operation: int) -> None:
        shop, tolerance = self._original_shop, self._tolerance
        step, hours = shop.operations[operation], self._hours(operation)
        start, length = self._start[operation], int(self._table.work[operation])
        run_out = int(self._table.run_out[operation])
        stated = self.plan.end[operation] if self.plan.end else None
        stated = None if stated is None or operation in self._may_wait else stated - run_out
        latest = start + tolerance
        if step.pin != NOTHING and abs(start - step.pin) <= tolerance:
            start = latest = step.pin
        span = tolerated_span(hours, start, length, step.interruptible, tolerance)
        if span is None:
            return
        start, end = span
        if hours and start >= 0:
            latest = int(min(latest, hours.window(start)[1] - 1))
            if stated is not None and step.interruptible and abs(stated - end) > tolerance:
                end = self._end_after_break(hours, start, length, stated) or end
        if stated is not None and abs(stated - end) > tolerance:
            self._wrong_ends[operation] = stated + run_out
        job = shop.jobs[step.job]
        is_meant_on_time = job.due is not None and (stated is None or stated + run_out <= job.due)
        for limit in (job.deadline, job.due if is_meant_on_time else None):
            if limit is not None and start <= limit - run_out < end <= limit - run_out + tolerance:
                end = limit - run_out
        self._start[operation], self._end[operation] = start, end
        self._latest_start[operation] = latest

    def _end_after_break(
        self, hours: Availability, start: int, length: int, stated: int
    ) -> int | None:
        """Return the stated end, if it leaves only a moment's work for after a break."""
        end = hours.finish(start, worked(hours, start, stated))
        if end < stated:
            end = hours.earliest_start(stated) + 1
        is_near = abs(worked(hours, start, end) - length) <= self._tolerance
        return end if is_near and end - stated <= self._tolerance else None

    def _settle(self) -> None:
        for _ in range(_MOST_ROUNDS):
            table = Timetable.of_plan(*self._fitted())
            if self._align_setups(table):
                table = Timetable.of_plan(*self._fitted())
            checks = (
                early_starts,
                crew_shortages,
                material_shortages,
                blocked_starts,
                broken_timing,
            )
            if not self._absorb(table, [found for check in checks for found in check(table)]):
                break
        shop, plan = self._fitted()
        given = self._original
        is_same = shop is self._original_shop and all(
            list(a or ()) == list(b or ())
            for a, b in zip(
                (plan.start, plan.end, plan.setup_start),
                (given.start, given.end, given.setup_start),
                strict=True,
            )
        )
        if not is_same:
            self.shop = shop
            self.plan = Plan.timed(
                shop,
                plan.machine,
                self._start,
                rows=plan.order,
                end=plan.end,
                setup_start=plan.setup_start,
                staffing=plan.staffing,
            )

    def _fitted(self) -> tuple[Shop, Plan]:
        shop, given = self._original_shop, self._original
        steps, ends, is_same = list(shop.operations), list(given.end or ()), True
        for first in self._end.keys() & given.batches:
            self._align_batch(first)
        for operation, end in self._end.items():
            step, machine = steps[operation], given.machine[operation]
            length = worked(self._hours(operation), self._start[operation], end)
            run_out = int(self._table.run_out[operation])
            if length != self._table.work[operation]:
                step = replace(step, times={**step.times, machine: length + run_out})
                if step.intervals and machine in step.intervals:
                    step.intervals = {**step.intervals, machine: length}
                steps[operation] = step
                is_same = False
            if ends and ends[operation] is not None and operation not in self._may_wait:
                ends[operation] = self._wrong_ends.get(operation, end + run_out)
        shop = shop if is_same else replace(shop, operations=steps)
        setup_start = self._setup_start[:] or None
        plan = replace(given, start=self._start[:], end=ends or None, setup_start=setup_start)
        if ends and self._table.stretches:
            # These ends follow from other rows, so they move with those.
            true_end = Timetable.of_plan(shop, plan).true_end.tolist()
            for row in (k for k, is_setup in self._table.stretches if not is_setup):
                for lot in self._table.batch_of(row):
                    stated = (given.end or ())[lot]
                    if stated is not None and abs(stated - true_end[lot]) <= self._tolerance:
                        ends[lot] = true_end[lot]
        return shop, plan

    def _align_batch(self, first: int) -> None:
        """What has delayed or hurried one lot applies to all."""
        lots = [k for k in self._table.batch_of(first) if k in self._end]
        start = max(self._start[k] for k in lots)
        end = max((self._end[k] for k in lots), key=lambda end: abs(end - self._first_end[lots[0]]))
        for lot in lots:
            self._start[lot], self._end[lot] = start, max(start, end)

    def _align_setups(self, table: Timetable) -> bool:
        """Move each stated setup between the machine's previous work and its own operation."""
        before = list(self._setup_start)
        for operation, stated in table.setup_start.items():
            machine, previous = int(table.machine[operation]), int(table.previous[operation])
            hours = table.shop.availability(machine, table.shop.machines[machine].setup_crews)
            start, length = self._start[operation], int(table.setup[operation])
            latest = hours.latest_start(start, length) if hours else start - length
            free = 0 if previous == NOTHING else int(table.freed[previous])
            aligned = max(min(stated, latest), free)
            if abs(aligned - stated) <= self._tolerance:
                self._setup_start[operation] = aligned
        return before != self._setup_start

    def _absorb(self, table: Timetable, findings: list[Finding]) -> bool:
        has_changed = False
        for found in findings:
            operation, amount = found.operation, found.amount or 0
            if not amount or operation not in self._end:
                continue
            if found.kind in ("no_wait", "synchronized"):
                early = int(table.came_from[operation]) if found.kind == "no_wait" else operation
                has_changed |= self._move_end(early, int(table.true_end[early]) + amount)
            elif found.kind == "wait" and (origin := _overlong_from(table, operation)) != NOTHING:
                has_changed |= self._move_end(origin, int(table.true_end[origin]) + amount)
            elif amount <= self._tolerance and found.kind not in ("deadline", "duration"):
                has_changed |= self._delay(table, operation, amount, found.kind == "crew")
        return has_changed

    def _delay(self, table: Timetable, operation: int, amount: int, with_setup: bool) -> bool:
        start, latest = int(table.start[operation]) + amount, self._latest_start[operation]
        if start > latest:
            if latest >= (self._original.start or ())[operation] + self._tolerance:
                return False
            # Its shift is about to end, so the work before it must make up the difference.
            ahead = [x for x in limits(table, operation) if latest < x.time <= start]
            ends = {x.other: int(table.end[x.other]) - (x.time - latest) for x in ahead}
            return sum(self._move_end(*each) for each in ends.items()) > 0
        if with_setup and operation in table.setup_start:
            self._setup_start[operation] = table.setup_start[operation] + amount
        self._start[operation] = max(start, self._start[operation])
        self._end[operation] = max(start, self._end[operation])
        return True

    def _move_end(self, operation: int, end: int) -> bool:
        """The tolerance counts working time here, so an end may move across a break."""
        end -= int(self._table.run_out[operation])
        if operation not in self._end or end < (start := self._start[operation]):
            return False
        hours, first, tolerance = (
            self._hours(operation),
            self._first_end[operation],
            self._tolerance,
        )
        if start == self._end[operation] < end <= self._latest_start[operation]:
            self._start[operation] = end
        elif hours and start < end <= (opening := hours.earliest_start(end - 1)):
            if opening >= end + tolerance:
                return False
            end = opening + 1
        if abs(end - first) > tolerance:
            stated = self._original.end[operation] if self._original.end else None
            may_pause = self._original_shop.operations[operation].interruptible
            is_near = worked(hours, min(first, end), max(first, end)) <= tolerance
            if not (is_near and may_pause and stated is None):
                return False
        has_changed, self._end[operation] = end != self._end[operation], end
        return has_changed


def _overlong_from(table: Timetable, row: int) -> int:
    """Return the row from which a wait counts, if that wait is too long."""
    wait, begin = table.steps[row].wait, table.wait_begin(row, table.true_end)
    is_overlong = wait and begin is not None and table.start[row] > begin + wait.most
    return table.wait_origin(row) if is_overlong else NOTHING


def worked(hours: Availability | None, start: int, end: int) -> int:
    """Return the working time between two instants."""
    pauses = hours.closures(start, end) if hours and start >= 0 else ()
    return end - start - sum(until - since for since, until in pauses)

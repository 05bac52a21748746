"""Writes what a schedule has done or begun before time 0 into the scenario, as ``at``."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from simfactory.analysis.judge.rows import PAST_ROWS, Rows, done_operations, read_rows
from simfactory.analysis.judge.tolerance import worked
from simfactory.formats.dialect import Dialect
from simfactory.formats.text import some
from simfactory.model.copies import spelt_out
from simfactory.model.errors import InputError
from simfactory.model.expansion import single_machines
from simfactory.model.indexing import shop_of
from simfactory.model.matching import distinct_machines
from simfactory.model.plan import Plan
from simfactory.model.progress_checks import machines_at
from simfactory.model.reading import Reading
from simfactory.model.scenario import Crew, Machine, Scenario, WorkInProgress
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop, ShopJob
from simfactory.model.time import Exact, exact, spell
from simfactory.model.working_hours import WorkingHours, whole_day

_KNOWN = (Reading, Dialect, PAST_ROWS)

Owner = TypeVar("Owner", Machine, Crew)


class Progress(NamedTuple):
    scenario: Scenario
    notes: list[str]

    def tell(self, schedule: Schedule) -> None:
        reading = schedule.reading or Reading()
        for note in self.notes:
            reading.warn(f"{schedule.source or 'schedule'}: {note}")


def revised(scenario: Scenario, like: Scenario | None = None, **changes: Any) -> Scenario:
    """Return a changed scenario that still knows how its file, or that of ``like``, was read."""
    changed = replace(scenario, **changes) if changes else scenario
    known = (like or scenario)._derived
    changed._derived.update({key: known[key] for key in _KNOWN if key in known})
    return changed


def writable(length: Exact) -> Exact:
    """Round down what no file could hold exactly, such as 4.4167 hours less 20 minutes."""
    with suppress(ValueError):
        if exact(spell(length)) == length:
            return length
    return exact(Fraction(math.floor(length * 10**6), 10**6))


def without_past(scenario: Scenario) -> Scenario:
    """Return the scenario as it would load from a file, so that its schedules begin at time 0."""
    if PAST_ROWS in scenario._derived:
        scenario = revised(scenario, name=scenario.name)
        del scenario._derived[PAST_ROWS]
    return scenario


def after_past_of(scenario: Scenario, schedule: Schedule) -> Scenario:
    """Return the scenario with only the work left that the schedule has not done by time 0."""
    changed = progress_at_start(scenario, schedule).scenario
    return without_past(changed) if PAST_ROWS in changed._derived else scenario


def progress_at_start(scenario: Scenario, schedule: Schedule, *, is_fact: bool = False) -> Progress:
    """A start before time 0 counts where the release allows it, or the schedule ``is_fact``."""
    notes = []
    if done := done_operations(scenario):
        passed = [f"{e.job} ({e.operation})" for e in schedule if e[:2] in done]
        notes += [f"passed over as done before time 0: {some(passed)}"] if passed else []
    scenario = _seated(scenario, schedule)
    start = scenario.clock.start
    is_early = (
        entry.start < 0  # type: ignore[operator]
        if not isinstance(entry.start, datetime)
        else start is not None and entry.start.replace(tzinfo=None) <= start.replace(hour=23)
        for entry in schedule
    )
    if not schedule.is_timed or not any(is_early):
        return Progress(scenario, notes)
    return _Past(read_rows(scenario, schedule), schedule, is_fact).progress(notes)


def with_running_work(shop: Shop, plan: Plan) -> Plan:
    """Work that is running at time 0 goes on, ahead of all else, wherever the plan has put it."""
    start = list(plan.start or ())
    if not (moved := [k for k in shop.running if start[k] > shop.operations[k].pin]):
        return plan
    for operation in moved:
        start[operation] = shop.operations[operation].pin
    order = list(dict.fromkeys([*shop.running, *plan.order]))
    return replace(plan, order=order, start=start, end=None)


def _seated(scenario: Scenario, schedule: Schedule) -> Scenario:
    """Where ``at`` leaves the machine of running work open, choose one that suits the schedule."""
    if not any(job.at and job.at.remaining is not None for job in scenario.jobs):
        return scenario
    shop, places = shop_of(scenario), scenario.machines_by_name()
    jobs = [shop.jobs[shop.operations[k].job] for k in shop.running]
    choices = {job.id: machines_at(job.listed, places) for job in jobs}
    if all(len(machines) == 1 for machines in choices.values()):
        return scenario
    running = {(job.id, job.listed.operations[0].id) for job in jobs}
    first_need: dict[int, int] = {}
    for rank, entry in enumerate(schedule.without_times() if _is_sortable(schedule) else schedule):
        named = places.get(entry.machine, [])
        if entry[:2] in running:
            choices[entry.job] = [m for m in choices[entry.job] if m in named] or choices[entry.job]
        elif len(named) == 1:
            first_need.setdefault(named[0], rank)
    # The longest work takes the machine that other rows ask for last.
    jobs.sort(key=lambda job: -max(shop.operations[job.operations.start].times.values()))
    seats = distinct_machines(
        {j.id: sorted(choices[j.id], key=lambda m: -first_need.get(m, math.inf)) for j in jobs}
    )
    if not seats or all(seats[j.id] in shop.operations[j.operations.start].times for j in jobs):
        return scenario
    return revised(
        scenario,
        jobs=[
            replace(job, at=replace(job.at, machine=shop.machines[seats[job.id]].id))
            if job.at and job.id in seats
            else job
            for job in scenario.jobs
        ],
    )


def _is_sortable(schedule: Schedule) -> bool:
    """Dates cannot be compared with numbers, nor those with an offset with those without."""
    times = (time for entry in schedule for time in entry[3:5] if time is not None)
    return len({isinstance(time, datetime) and (time.tzinfo is None,) for time in times}) == 1


class _Past:
    def __init__(self, rows: Rows, schedule: Schedule, is_fact: bool) -> None:
        self.shop, self.plan, _ = rows.reading
        self.schedule, self.is_fact = schedule, is_fact
        self.start = self.plan.start or ()
        self.hours = _EarlierHours(self.shop, -min(self.start))

    def progress(self, notes: list[str]) -> Progress:
        shop, machine = self.shop, self.plan.machine
        done: dict[int, list[int]] = {}
        running: dict[int, int] = {}
        unfit: list[int] = []
        taken = {machine[k] for k in shop.running}
        for position, begun in self._begun():
            count = next((n for n, k in enumerate(begun) if self._remaining(k) > 0), len(begun))
            done[position] = begun[:count]
            unfit += begun[count + 1 :]
            if count < len(begun) and machine[begun[count]] in taken:
                unfit.append(begun[count])
            elif count < len(begun):
                running[position] = begun[count]
                taken.add(machine[begun[count]])
        if len(done) == len(shop.jobs) and all(self._is_complete(*each) for each in done.items()):
            raise InputError("all work of the schedule ends before time 0; give an earlier start")
        try:
            scenario = self._written_in(done, running)
        except InputError:
            # The running work contradicts the scenario, as by needing more crew than there is.
            unfit, running = [*unfit, *running.values()], {}
            scenario = self._written_in(done, running)
        if self.is_fact:
            early = (k for k in self.plan.order if self.start[k] < 0)
            unfit += (k for k in early if shop.operations[k].job not in done)
        finished = [k for operations in done.values() for k in operations]
        complete = [shop.jobs[job].id for job, own in done.items() if self._is_complete(job, own)]
        for words, names in (
            ("taken as done before time 0, and not checked", [*map(shop.label, finished)]),
            ("complete before time 0, and so in no result", complete),
            ("taken as running at time 0", [*map(shop.label, running.values())]),
            (
                "planned before time 0, but at odds with the rest, so not begun",
                [*map(shop.label, unfit)],
            ),
        ):
            notes += [f"{words}: {some(names)}"] if names else []
        if finished or running:
            steps = (shop.operations[k] for k in (*finished, *running.values()))
            past = {(shop.jobs[step.job].id, step.id) for step in steps}
            scenario._derived[PAST_ROWS] = {e[:2]: e for e in self.schedule if e[:2] in past}
        return Progress(scenario, notes)

    def _begun(self) -> Iterator[tuple[int, list[int]]]:
        """Yield each job that has begun, earliest first, with its operations that have."""
        shop, start = self.shop, self.start
        early = (k for k in self.plan.order if start[k] < 0)
        for position in dict.fromkeys(shop.operations[k].job for k in early):
            job = shop.jobs[position]
            begun = [k for k in job.operations if start[k] < 0]
            # `at` can only say that the operations up to some point of the list have begun.
            is_in_order = begun == list(job.operations[: len(begun)])
            if not job.listed.at and is_in_order and all(self._may_start(job, k) for k in begun):
                yield position, begun

    def _may_start(self, job: ShopJob, operation: int) -> bool:
        own = job.listed.operations[operation - job.operations.start].release
        limits = [self.shop.clock.ticks(t) for t in (job.listed.release, own) if t is not None]
        latest = 0 if self.is_fact else self.start[operation]
        is_held = self.shop.release(operation) or self.shop.operations[operation].pin > 0
        return not is_held and max(limits) <= latest

    def _remaining(self, operation: int) -> int:
        stated = self.plan.end[operation] if self.plan.end else None
        if stated is not None and stated <= 0:
            return 0
        step, machine = self.shop.operations[operation], self.plan.machine[operation]
        return step.times[machine] - self.hours.worked(machine, operation, self.start[operation])

    def _is_complete(self, job: int, done: Sequence[int]) -> bool:
        return len(done) == len(self.shop.jobs[job].operations)

    def _written_in(self, done: dict[int, list[int]], running: dict[int, int]) -> Scenario:
        shop, plan = self.shop, self.plan
        if not running and not any(done.values()):
            return shop.scenario
        at: dict[str, WorkInProgress | None] = {}
        for position, operations in done.items():
            job = shop.jobs[position]
            if self._is_complete(position, operations):
                at[job.id] = None
            elif (k := running.get(position, NOTHING)) != NOTHING:
                remaining = shop.clock.exact(self._remaining(k))
                at[job.id] = WorkInProgress(
                    shop.operations[k].id,
                    machine=shop.machines[plan.machine[k]].id,
                    remaining=writable(remaining) if self.is_fact else remaining,
                )
            elif operations:
                at[job.id] = WorkInProgress(shop.operations[operations[-1] + 1].id)
        gone = {name for name, progress in at.items() if progress is None}
        copies = {job.id for job in shop.jobs if job.id in at and job.listed.copies > 1}
        scenario = spelt_out(shop.scenario, only=copies)
        jobs = [
            replace(job, at=at.get(job.id, job.at), after=[j for j in job.after if j not in gone])
            if job.id in at or job.after
            else job
            for job in scenario.jobs
            if job.id not in gone
        ]
        return revised(scenario, shop.scenario, jobs=jobs, machines=self._machines(done))

    def _machines(self, done: dict[int, list[int]]) -> list[Machine]:
        """Leave each machine set up for its last work, unless the scenario says how it is."""
        shop, finished = self.shop, {k for operations in done.values() for k in operations}
        families = {
            shop.machines[self.plan.machine[k]].id: shop.families[shop.operations[k].family]
            for k in self.plan.order
            if k in finished and shop.machines[self.plan.machine[k]].has_changeovers
        }
        return [
            replace(machine, initial_family=machine.initial_family or families.get(machine.id))
            for machine in shop.scenario.machines
        ]


class _EarlierHours:
    """The working hours before time 0, where the shop's own do not reach."""

    def __init__(self, shop: Shop, reach: int) -> None:
        self._shop, clock, scenario = shop, shop.clock, shop.scenario
        self._units = max(0, reach) // clock.ticks_per_unit + 1
        self._offset = clock.ticks(self._units)
        earlier = replace(clock, start=clock.moment(-self._units))
        hours = WorkingHours(earlier, scenario.calendars, self._offset + shop.horizon, 0)
        self._machines = [hours.of(self._moved(each)) for each in single_machines(scenario)]
        self._crews = [hours.of(self._moved(each)) for each in scenario.crews]
        self._joint: dict[object, Any] = {}

    def _moved(self, owner: Owner) -> Owner:
        def moved(periods: Any) -> list[Any]:
            return [
                [time if isinstance(time, datetime) else time + self._units for time in period]
                for period in map(whole_day, periods)
            ]

        # A list of hours by date says nothing of the past, but overtime beside a calendar does.
        overtime = moved(owner.available) if owner.calendar else []
        return replace(owner, unavailable=moved(owner.unavailable), available=overtime)

    def worked(self, machine: int, operation: int, since: int) -> int:
        crews = self._shop.operations[operation].crews
        if (machine, crews) not in self._joint:
            joint = self._machines[machine]
            for own in filter(None, (self._crews[crew] for crew, _ in crews)):
                joint = joint & own if joint else own
            self._joint[machine, crews] = joint
        return worked(self._joint[machine, crews], since + self._offset, self._offset)

"""Translates between a user's schedule and a plan, and finds rows that cannot be followed."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from itertools import chain
from types import NoneType
from typing import Any, NamedTuple

from simfactory.analysis.judge.batch_names import contradictions, idle_names, names_of
from simfactory.analysis.judge.crew_names import read_teams, teams_of
from simfactory.analysis.judge.teams import assign_teams
from simfactory.analysis.judge.tolerance import align_batches
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.analysis.judge.work_centres.clues import Timetabled
from simfactory.analysis.judge.work_centres.timed import Assigned, assign_by_time
from simfactory.analysis.judge.work_centres.untimed import assign_in_order
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.expansion import whole_job
from simfactory.model.frozen import EMPTY
from simfactory.model.horizon import check_countable
from simfactory.model.indexing import shop_of
from simfactory.model.memory import collector_paused
from simfactory.model.plan import Plan, batches_of
from simfactory.model.reading import Reading as TablesRead
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule, ScheduleEntry
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import MAX_DECIMALS, Exact

PAST_ROWS = "rows before time 0"
"""Under this key a scenario keeps the rows that were written into it as work in progress."""

_SUGGESTED_PROBLEMS = 50


class Reading(NamedTuple):
    shop: Shop
    """With ticks fine enough for the schedule's times."""
    plan: Plan
    findings: list[Finding]
    """Rows, teams and names of batches that cannot be followed, and that the plan leaves out."""


@dataclass(frozen=True)
class Rows:
    """A `Reading`, and what was left to judgement in making it."""

    reading: Reading
    tolerance: int
    """The largest difference, in ticks, that is taken for rounding."""
    centres: dict[int, str]
    """The work centre or group of each operation whose row leaves a choice of machines."""
    assigned: Assigned
    stated_staffing: Mapping[int, int] = EMPTY
    """The part of the plan's staffing that is the schedule's own."""
    has_best_teams: bool = True
    """Whether the schedule holds with the teams that were found for it, if it does with any."""


def plan_of(scenario: Scenario, schedule: Schedule, *, denominator: int = 1) -> Reading:
    """Raises InputError for a job, operation or machine that the scenario does not have."""
    return read_rows(scenario, schedule, denominator=denominator).reading


def read_rows(
    scenario: Scenario, schedule: Schedule, *, denominator: int = 1, tolerance: Exact | None = None
) -> Rows:
    """Without a ``tolerance``, the form of the schedule's times sets it."""
    with collector_paused():
        natural = shop_of(scenario)
        finest = _denominator(natural, schedule)
        shop = shop_of(scenario, denominator=math.lcm(denominator, finest))
        rows, options, findings = _rows(shop, schedule)
        entries, size = schedule.entries, len(shop.operations)
        centres = {k: entries[rows[k]].machine for k, each in options.items() if len(each) > 1}
        assigned = Assigned([options[k][0] if k in options else NOTHING for k in range(size)])
        named = ((k, schedule.batches.get(entries[row][:2])) for k, row in rows.items())
        names = {k: name for k, name in named if name} if schedule.batches else {}
        if not schedule.is_timed:
            if centres:
                assigned = Assigned(assign_in_order(shop, options, names), is_exact=False)
            plan = Plan(list(options), assigned.machine)
            if shop.has_batches:
                marks = {k: names.get(k, k) for k in options}
                plan = replace(plan, batches=batches_of(shop, options, plan.machine, marks))
            plan = _with_names(shop, schedule, rows, plan, names, findings)
            return Rows(Reading(shop, plan, findings), 0, centres, assigned, plan.staffing)
        start, end, setup_start = (_column(shop, schedule, rows, field) for field in (3, 4, 5))
        starts = [time or 0 for time in start or [0] * size]
        # Work that is running at time 0 may be listed with its true start, or not at all.
        for operation in (k for k in shop.running if starts[k] <= 0):
            starts[operation] = shop.operations[operation].pin
            if setup_start:
                setup_start[operation] = None
        if tolerance is None:
            ticks = _usual_tolerance(shop, schedule, finest // math.gcd(finest, _ticks(natural)))
        else:
            ticks = math.floor(tolerance * _ticks(shop))
        if ticks and shop.has_batches:
            align_batches(shop, options, starts, ticks)
        if centres:
            assigned = assign_by_time(Timetabled(shop, options, starts, end, ticks, names))
        order = {**dict.fromkeys(k for k in shop.running if k in options), **options}
        plan = Plan.timed(
            shop, assigned.machine, starts, rows=order, end=end, setup_start=setup_start
        )
        plan = _with_names(shop, schedule, rows, plan, names, findings)
        staffed, is_exact = assign_teams(shop, plan, ticks)
        reading = Reading(shop, staffed, findings)
        return Rows(reading, ticks, centres, assigned, plan.staffing, is_exact)


def _with_names(
    shop: Shop,
    schedule: Schedule,
    rows: dict[int, int],
    plan: Plan,
    names: dict[int, str],
    findings: list[Finding],
) -> Plan:
    """Return the plan with the teams that the schedule names. Add what is wrong to ``findings``."""
    staffing, unfit = read_teams(shop, schedule, rows, plan)
    findings += unfit
    if names:
        findings += contradictions(shop, plan, names)
        for note in idle_names(shop, plan, names):
            (schedule.reading or TablesRead()).warn(f"{schedule.source or 'schedule'}: {note}")
    return replace(plan, staffing=staffing) if staffing else plan


def done_operations(scenario: Scenario) -> set[tuple[str, str]]:
    """Return the ids of the operations before those that jobs are at."""
    done = set[tuple[str, str]]()
    for job in scenario.jobs:
        if job.at:
            ids = [x.id for x in whole_job(scenario, job).operations]
            earlier = ids[: ids.index(job.at.operation)]
            done.update((copy, name) for copy in job.copy_ids() for name in earlier)
    return done


def schedule_of(shop: Shop, plan: Plan) -> Schedule:
    columns = [column for column in (plan.start, plan.end, plan.setup_start) if column]
    if plan.setup_start and not plan.end:
        columns.insert(1, [None] * len(plan.machine))
    exact, steps = shop.clock.exact, shop.operations
    if shop.clock.ticks_per_unit > 1:
        columns = [[time and exact(time) for time in column] for column in columns]  # type: ignore[misc]
    with collector_paused():
        rows = [
            (
                shop.jobs[steps[k].job].id,
                steps[k].id,
                shop.machines[plan.machine[k]].id,
                *[column[k] for column in columns],
            )
            for k in plan.order
        ]
        past = shop.scenario._derived.get(PAST_ROWS)
        return Schedule(
            _with_past(rows, past) if past and plan.start else rows,
            crews=_by_ids(shop, teams_of(shop, plan)),
            batches=_by_ids(shop, names_of(shop, plan)),
        )


def _by_ids(shop: Shop, values: Mapping[int, Any]) -> dict[tuple[str, str], Any]:
    steps = shop.operations
    return {(shop.jobs[steps[k].job].id, steps[k].id): value for k, value in values.items()}


def _with_past(rows: list[Any], past: Mapping[Any, ScheduleEntry]) -> list[Sequence[object]]:
    """Put back what was done before time 0, so that the schedule fits the user's own scenario."""
    present = {row[:2] for row in rows}
    return [
        *(entry for ids, entry in past.items() if ids not in present),
        *((*row[:3], past[row[:2]].start, *row[4:]) if row[:2] in past else row for row in rows),
    ]


def _ticks(shop: Shop) -> int:
    return shop.clock.ticks_per_unit


def _usual_tolerance(shop: Shop, schedule: Schedule, refinement: int) -> int:
    """``refinement`` is how much finer the schedule's times are than the scenario's."""
    second = Fraction(_ticks(shop), shop.clock.unit_seconds)
    if schedule.precision == "dates" or (
        second > 1 and any(isinstance(entry.start, datetime) for entry in schedule)
    ):
        return math.ceil(second) - 1
    # Times that were computed, such as 11.111..., meet durations that we have rounded ourselves.
    if schedule.precision == "rounded" or 10**MAX_DECIMALS % refinement:
        return max(min(second // 10, _ticks(shop) // 1000), _ticks(shop) // 500_000)
    return 0


def _denominator(shop: Shop, schedule: Schedule) -> int:
    if set(map(type, chain.from_iterable(schedule.entries))) <= {str, int, NoneType}:
        return 1
    denominators, problems = {1}, []
    for row, entry in enumerate(schedule.entries):
        for time in entry[3:]:
            if time is not None and type(time) is not int:
                try:
                    denominators.add(shop.clock.units(time).denominator)
                except ValueError as allowed:
                    owner = f"job {entry.job!r}, operation {entry.operation!r}"
                    problems.append(
                        schedule.problem(row, f"{owner}: found {time}; expected {allowed}")
                    )
    if problems:
        raise InputError(*problems)
    return math.lcm(*denominators)


def _column(
    shop: Shop, schedule: Schedule, rows: dict[int, int], field: int
) -> list[int | None] | None:
    cells: list[Any] = [entry[field] for entry in schedule.entries]
    kinds = set(map(type, cells))
    if kinds <= {NoneType}:
        return None
    if kinds != {int} or shop.clock.ticks_per_unit > 1:
        cells = [None if cell is None else shop.clock.ticks(cell) for cell in cells]
    check_countable(max(map(abs, filter(None, cells)), default=0) + shop.horizon, shop.clock)
    column: list[int | None] = [None] * len(shop.operations)
    for operation, row in rows.items():
        column[operation] = cells[row]
    return column


def _rows(
    shop: Shop, schedule: Schedule
) -> tuple[dict[int, int], dict[int, Sequence[int]], list[Finding]]:
    """Return the row and the machines of each operation that can be followed, and the findings."""
    steps, scenario = shop.operations, shop.scenario
    positions = {job.id: {steps[k].id: k for k in job.operations} for job in shop.jobs}
    machines = scenario.machines_by_name()
    past = done_operations(scenario).union(scenario._derived.get(PAST_ROWS, ()))
    has_bays = shop.machines[-1].bay_of != NOTHING
    rows: dict[int, int] = {}
    options: dict[int, Sequence[int]] = {}
    refused: set[int] = set()
    findings: list[Finding] = []
    problems: list[Problem] = []
    for row, entry in enumerate(schedule.entries):
        try:
            operation, named = positions[entry.job][entry.operation], machines[entry.machine]
        except KeyError:
            if entry[:2] not in past or entry.operation in positions.get(entry.job, ()):
                problems += _unknown_ids(schedule, row, positions, machines, len(problems))
            continue
        is_repeat, times = operation in rows or operation in refused, steps[operation].times
        allowed = [machine for machine in named if machine in times]
        if has_bays:
            allowed += [m for m in times if m != shop.sites[m] and shop.sites[m] in named]
        if allowed and not is_repeat:
            rows[operation], options[operation] = row, allowed
            continue
        refused.add(operation)
        time = None if entry.start is None else shop.clock.ticks(entry.start)
        label, place = shop.label(operation), schedule.problem(row, "").place
        able = ", ".join(shop.machines[m].id for m in times)
        kind: Kind = "duplicate" if is_repeat else "ineligible"
        if is_repeat:
            message = f"{label} is scheduled again, on {entry.machine} ({place}); it is done once."
        elif steps[operation].is_running:
            message = f"{label} is planned on {entry.machine}, but is running on {able} at time 0."
        elif pinned_to := steps[operation].pinned_to:
            kind = "pin"
            message = f"{label} is planned on {entry.machine}, but is pinned to {pinned_to}."
        else:
            message = f"{label} is planned on {entry.machine}, which cannot do it; it needs {able}."
        findings.append(Finding(kind, operation, named[0], time, None, message))
    if schedule.crews or schedule.batches:
        strays = {*schedule.crews, *schedule.batches} - {entry[:2] for entry in schedule}
        problems += (
            Problem(
                f"job {job!r}, operation {step!r} has a crew or a batch, but no row",
                place="schedule",
            )
            for job, step in sorted(strays)
        )
    if problems:
        raise InputError(*problems)
    unlisted = (k for k in shop.running if k not in rows and k not in refused)
    options = {**{k: list(steps[k].times) for k in unlisted}, **options}
    if len(options) < len(steps):
        for k in (k for k in range(len(steps)) if k not in options and k not in refused):
            message = f"{shop.label(k)} is not in the schedule, so its job is never complete."
            findings.append(Finding("missing", k, NOTHING, None, None, message))
    return rows, options, findings


def _unknown_ids(
    schedule: Schedule,
    row: int,
    positions: dict[str, dict[str, int]],
    machines: Collection[str],
    problems_so_far: int,
) -> Iterator[Problem]:
    job, operation, machine, *_ = schedule.entries[row]
    for owner, noun, name, known in (
        ("", "job", job, positions),
        (f"job {job!r}: ", "operation", operation, positions.get(job, [operation])),
        (f"job {job!r}, operation {operation!r}: ", "machine", machine, machines),
    ):
        if name not in known:
            hint = f"; {suggestion(name, known)}" if problems_so_far < _SUGGESTED_PROBLEMS else ""
            yield schedule.problem(row, f"{owner}unknown {noun} {name!r}{hint}")

"""Puts the orders of one period of a log into the plant that was fitted on another."""

from collections import Counter
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from simfactory.formats.event_log import check_size, visit_name
from simfactory.formats.log_fitting.log import Log
from simfactory.formats.log_fitting.plant import Estimate, Plant, Resource, Visit, visits_of
from simfactory.formats.log_fitting.shifts import shifts_of
from simfactory.model.calendar import Calendar
from simfactory.model.errors import some
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.time import Exact, rounded

_LEAST_IN_SHIFTS = 0.8


class Period(NamedTuple):
    """None leaves a side open."""

    since: Exact | None
    until: Exact | None

    def holds(self, start: Exact, end: Exact) -> bool:
        has_begun = self.since is None or start >= self.since
        return has_begun and (self.until is None or (start < self.until and end <= self.until))


class Fitted(NamedTuple):
    scenario: Scenario
    resources: dict[str, Resource]
    estimates: dict[tuple[str, str], Estimate]
    """By activity and resource. Empty unless times were fitted."""


class _Order(NamedTuple):
    route: list[Visit]
    """The operations that are still to do at time 0."""
    release: Exact
    is_in_progress: bool


def fitted(log: Log, parts: set[str], fit: Period, orders: Period, join_repeats: bool) -> Fitted:
    rows = [row for row in log.rows if fit.holds(row.start, row.end)]
    if not rows:
        raise log.empty_period("no row lies between --fit-from and --fit-until")
    plant = Plant(log, rows, parts, join_repeats)
    book = _order_book(log, orders, join_repeats)
    visits = [visit for order in book.values() for visit in order.route]
    able = dict(plant.able)
    for row in (row for visit in visits for row in visit if row.activity not in plant.able):
        able.setdefault(row.activity, {})[row.resource] = None
    check_size(log.table, sum(len(able[visit[0].activity]) for visit in visits))
    pairs = sorted((activity, name) for activity, names in able.items() for name in names)
    estimates = {pair: plant.estimate(*pair) for pair in pairs if "times" in parts}
    resources = {name: plant.resource(name) for name in sorted({name for _, name in pairs})}
    _warn(plant, resources, able, visits)

    @cache
    def fitted_times(activity: str) -> dict[str, Any]:
        return {name: estimates[activity, name].fit.time for name in able[activity]}

    clock, zero = log.clock, min(order.release for order in book.values())
    zero = zero if orders.since is None else orders.since
    seen: Counter[tuple[str, str]] = Counter()

    def operation(visit: Visit) -> Operation:
        case, activity = visit[0].case, visit[0].activity
        name = visit_name(case, activity, seen, able)
        before = [row._replace(end=min(row.end, zero)) for row in visit if row.start < zero]
        done = plant.time(before)
        if "times" in parts:
            return Operation(name, fitted_times(activity), overrun=-rounded(done, 3))
        left = rounded(max(plant.time(visit) - done, 0), 3)
        return Operation(name, dict.fromkeys(able[activity], left))

    jobs = [
        Job(
            case,
            [operation(visit) for visit in order.route],
            quantity=log.quantities[case],
            release=clock.moment(order.release) or order.release,
            labels={"state": "in progress"} if order.is_in_progress else {},
        )
        for case, order in book.items()
    ]
    machines, calendars = _machines(resources)
    scenario = Scenario(
        machines,
        jobs,
        name=log.source.path.stem,
        time_unit=clock.unit,
        start=clock.moment(zero),
        time_zone=log.source.dialect.time_zone,
        calendars=calendars,
    )
    return Fitted(scenario, resources, estimates)


def _order_book(log: Log, period: Period, join_repeats: bool) -> dict[str, _Order]:
    """Return the cases that begin in the period, and those that are under way as it opens."""
    book = {}
    for case, route in visits_of(log.rows, join_repeats).items():
        first, since = route[0][0].start, period.since
        if period.holds(first, first):
            book[case] = _Order(route, first, False)
        elif since is not None and first < since:
            left = [v for v in route if any(row.end > since or row.start == since for row in v)]
            if left:
                book[case] = _Order(left, since, True)
    if all(order.is_in_progress for order in book.values()):
        raise log.empty_period("no case begins between --orders-from and --orders-until")
    return book


def _machines(resources: Mapping[str, Resource]) -> tuple[list[Machine], list[Calendar]]:
    """Resources with the same week share a calendar."""
    machines, calendars = [], dict[bytes, Calendar]()
    for name, resource in resources.items():
        key = resource.week.tobytes()
        if key not in calendars and not resource.week.all():
            calendars[key] = Calendar(f"week {len(calendars) + 1}", shifts_of(resource.week))
        calendar = calendars[key].id if key in calendars else None
        machines.append(Machine(name, copies=resource.machines, calendar=calendar))
    return machines, list(calendars.values())


def _warn(
    plant: Plant,
    resources: Mapping[str, Resource],
    able: Mapping[str, Mapping[str, None]],
    visits: list[Visit],
) -> None:
    known = resources.items()
    moved = (r for visit in visits for r in visit if r.resource not in able[r.activity])
    doubts = {
        "the fitted period has no rows of {}; see the fit for what stands in": [
            *(activity for activity in able if activity not in plant.able),
            *(name for name, resource in known if not resource.rows),
        ],
        "the orders also used {} for work that it did not do in the fitted period;"
        " the scenario does not allow that": [row.resource for row in moved],
        "the work on {} exceeds its open hours, so queues will grow; check machines and shifts": [
            name for name, resource in known if (resource.load or 0) > 1.001
        ],
        "over a fifth of the work on {} lies outside the shifts that were found": [
            name
            for name, resource in known
            if resource.in_shifts is not None and resource.in_shifts < _LEAST_IN_SHIFTS
        ],
        "on {}, most work starts and ends together; it may be one batch machine, not several": [
            name for name, resource in known if resource.machines > 1 and plant.is_batch_like(name)
        ],
    }
    for message, names in doubts.items():
        if names:
            plant.log.warn(message.format(some([*map(repr, dict.fromkeys(names))])))

"""The shop as flat arrays, for kernels. Fields mean what those of `Shop` do, and are planned."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple, get_args

import numpy as np

from simfactory.model.availability import Availability
from simfactory.model.records import Links, Table, table
from simfactory.model.scenario import FailureClock, MaintenanceClock, Routing
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints

SEQUENCE, ANY_ORDER, CONCURRENT = range(len(get_args(Routing)))
BY_WORK, BY_CLOCK, BY_UNITS = range(len(get_args(MaintenanceClock)))
"""The clocks of failures are the first two."""


class Hours:
    """An `Availability`. Its closures are pairs in ``links``."""

    closed_from: int
    closed_to: int
    weekly_from: int
    weekly_to: int
    week: int
    repeats_from: int
    open_per_week: int
    settled: int
    opens: int
    closes: int
    """The open period that was last looked up. So each thread needs a copy of the table."""


class Option:
    """An operation on one of its machines."""

    operation: int
    machine: int
    time: int
    lot_setup: int
    hours: int
    """When the machine and the operation's crews can all work; NOTHING for always."""
    changeovers_from: int
    changeovers_to: int
    """Sorted pairs of a family before and the changeover, for those that the machine lists."""


class Step:
    """An operation."""

    job: int
    family: int
    release: int
    pin: int
    options_from: int
    options_to: int
    after_from: int
    after_to: int
    followers_from: int
    followers_to: int
    exclusive_from: int
    exclusive_to: int
    synchronized_from: int
    synchronized_to: int
    crews_from: int
    crews_to: int
    """Pairs of a crew and the number needed."""
    is_unbroken: bool


class Order:
    """A job. A due date or deadline that it lacks is NEVER."""

    steps_from: int
    steps_to: int
    release: int
    due: int
    deadline: int
    weight: float
    priority: float
    routing: int
    after_from: int
    after_to: int
    followers_from: int
    followers_to: int
    no_wait: bool
    distinct_machines: bool


class Resource:
    """A machine. An unlimited store has NEVER places."""

    input_store: int
    output_store: int
    hours: int
    setup_hours: int
    initial_family: int
    default_setup: int
    crews_from: int
    crews_to: int
    """Those of its setups."""
    failure_clock: int
    """NOTHING if it never fails."""
    has_setups: bool
    setup_needs_part: bool


class ShopArrays(NamedTuple):
    options: Table[Option]
    steps: Table[Step]
    jobs: Table[Order]
    machines: Table[Resource]
    calendars: Table[Hours]
    crew_sizes: Ints
    travel: Ints
    """From each machine to each. A last row of zeros serves a part that comes from outside."""
    links: Ints


class Calendars(dict[Availability, int]):
    """Numbers the working hours that a shop uses."""

    def number(self, hours: Availability | None) -> int:
        return self.setdefault(hours, len(self)) if hours else NOTHING

    def table(self, links: Links) -> Table[Hours]:
        names = ("week", "repeats_from", "open_per_week", "settled")
        return table(
            Hours,
            len(self),
            **{name: [getattr(hours, name) for hours in self] for name in names},
            **links.ranges("closed", (flat(hours.closed) for hours in self)),
            **links.ranges("weekly", (flat(hours.weekly) for hours in self)),
        )


def arrays_of(
    shop: Shop,
    links: Links | None = None,
    calendars: Calendars | None = None,
    *,
    by_site: bool = False,
) -> ShopArrays:
    """``links`` and ``calendars`` may hold what the caller's own tables refer to.

    With ``by_site``, ``travel`` leaves out the bays, of which there may be thousands.
    """
    links, calendars = links or Links(), calendars or Calendars()
    options, machines = _options(shop, links, calendars), _machines(shop, links, calendars)
    steps, jobs, hours = _steps(shop, links), _jobs(shop, links), calendars.table(links)
    count = (max(shop.sites) + 1 if by_site else len(shop.machines)) * bool(shop.transport)
    travel = np.zeros((count + 1, count), np.int64)
    for pair, time in shop.transport.items():
        if max(pair) < count:
            travel[pair] = time
    sizes = np.array([crew.size for crew in shop.crews], np.int64)
    return ShopArrays(options, steps, jobs, machines, hours, sizes, travel, links.array())


def flat(rows: Iterable[Iterable[int]]) -> list[int]:
    """Return pairs, or longer rows, end to end, as ``links`` holds them."""
    return list(chain.from_iterable(rows))


def _or_never(values: Iterable[int | None]) -> list[int]:
    return [NEVER if value is None else value for value in values]


def _options(shop: Shop, links: Links, calendars: Calendars) -> Table[Option]:
    into: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
    for machine, spec in enumerate(shop.machines):
        for (before, after), time in sorted(spec.setups.items()):
            into[machine, after] += (before, time)
    found = links.ranges("changeovers", [*into.values(), ()])
    row = {key: position for position, key in enumerate(into)}
    pairs = [(step, machine) for step in shop.operations for machine in step.times]
    rows = [row.get((machine, step.family), len(row)) for step, machine in pairs]
    return table(
        Option,
        len(pairs),
        operation=[k for k, step in enumerate(shop.operations) for _ in step.times],
        machine=[machine for _, machine in pairs],
        time=[time for step in shop.operations for time in step.times.values()],
        lot_setup=[step.setups.get(m, 0) if step.setups else 0 for step, m in pairs],
        hours=[calendars.number(shop.availability(m, step.crews)) for step, m in pairs],
        **{name: np.array(column)[rows] for name, column in found.items()},
    )


def _steps(shop: Shop, links: Links) -> Table[Step]:
    steps = shop.operations
    counts = np.array([len(step.times) for step in steps])
    lists: dict[str, list[int]] = {}
    for name in ("after", "followers", "exclusive", "synchronized"):
        lists |= links.ranges(name, (getattr(step, name) for step in steps))
    return table(
        Step,
        len(steps),
        **{name: [getattr(s, name) for s in steps] for name in ("job", "family", "release", "pin")},
        options_from=counts.cumsum() - counts,
        options_to=counts.cumsum(),
        is_unbroken=[not step.interruptible for step in steps],
        **links.ranges("crews", (flat(step.crews) if step.crews else () for step in steps)),
        **lists,
    )


def _jobs(shop: Shop, links: Links) -> Table[Order]:
    jobs, plain = shop.jobs, ("release", "weight", "priority", "no_wait", "distinct_machines")
    return table(
        Order,
        len(jobs),
        **{name: [getattr(job, name) for job in jobs] for name in plain},
        steps_from=[job.operations.start for job in jobs],
        steps_to=[job.operations.stop for job in jobs],
        due=_or_never(job.due for job in jobs),
        deadline=_or_never(job.deadline for job in jobs),
        routing=[get_args(Routing).index(job.routing) for job in jobs],
        **links.ranges("after", (job.after for job in jobs)),
        **links.ranges("followers", (job.followers for job in jobs)),
    )


def _machines(shop: Shop, links: Links, calendars: Calendars) -> Table[Resource]:
    machines, clocks = shop.machines, get_args(FailureClock)
    plain = ("initial_family", "default_setup", "has_setups", "setup_needs_part")
    setup_hours = (shop.availability(k, m.setup_crews) for k, m in enumerate(machines))
    return table(
        Resource,
        len(machines),
        **{name: [getattr(machine, name) for machine in machines] for name in plain},
        input_store=_or_never(machine.input_store for machine in machines),
        output_store=_or_never(machine.output_store for machine in machines),
        hours=[calendars.number(machine.availability) for machine in machines],
        setup_hours=list(map(calendars.number, setup_hours)),
        failure_clock=[clocks.index(m.failures.clock) if m.failures else NOTHING for m in machines],
        **links.ranges("crews", (flat(machine.setup_crews) for machine in machines)),
    )

"""Builds the engines' view of a scenario."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from datetime import timedelta
from fractions import Fraction

from simfactory.model.distribution import Distribution, Duration, planned
from simfactory.model.errors import InputError
from simfactory.model.expansion import routed_jobs, single_machines
from simfactory.model.factory_indexing import add_factory, open_bays
from simfactory.model.horizon import check_windows, horizon_of, limit_to_working_hours
from simfactory.model.memory import collector_paused
from simfactory.model.operation_times import SINGLE, OperationTimes, only_random
from simfactory.model.progress_checks import machines_at, running_machines
from simfactory.model.route_checks import merged_groups
from simfactory.model.scenario import Crew, Job, Machine, Pin, Scenario
from simfactory.model.scenario_fields import check_size
from simfactory.model.shop import (
    NOTHING,
    CrewNeeds,
    Shop,
    ShopCrew,
    ShopJob,
    ShopMachine,
    ShopOperation,
)
from simfactory.model.time import Clock, Instant, exact, is_never
from simfactory.model.working_hours import WorkingHours, whole_day

# How much longer than its busiest machine's work a plan may take, with nights and queues.
_STRETCH = 20


def shop_of(scenario: Scenario, *, denominator: int = 1) -> Shop:
    """Return the indexed scenario, with ticks fine enough for ``1 / denominator`` units too."""
    cache = scenario._derived
    if Shop not in cache:
        _check_size(scenario)
        cache[Shop] = _build(scenario, _natural_clock(scenario))
    natural: Shop = cache[Shop]
    clock = natural.clock.refined(denominator)
    if clock == natural.clock:
        return natural
    if cache.get("refined", natural).clock != clock:
        cache["refined"] = _build(scenario, clock)
    refined: Shop = cache["refined"]
    return refined


def _check_size(scenario: Scenario) -> None:
    operations = 0
    for job in routed_jobs(scenario):
        operations += job.copies * len(job.operations)
        check_size(job, operations, "operations")


def _natural_clock(scenario: Scenario) -> Clock:
    clock = scenario.clock
    values = {value for value in _times(scenario) if type(value) is not int and not is_never(value)}
    numbers = (planned(v) if isinstance(v, Distribution) else clock.units(v) for v in values)
    return clock.refined(math.lcm(*{number.denominator for number in numbers}))


def _times(scenario: Scenario) -> Iterator[Duration | Instant]:
    yield from _instants(scenario)
    yield from (leg.time for leg in scenario.transport)
    for machine in scenario.machines:
        yield machine.default_setup
        yield from (setup.time for setup in machine.setups)
        if machine.failures:
            yield from (machine.failures.uptime, machine.failures.repair)
        for plan in machine.maintenance:
            yield from (plan.duration, *(() if plan.clock == "units" else (plan.every, plan.used)))
    for calendar in scenario.calendars:
        assert scenario.start is not None
        # The clocks change by an hour or half an hour, which may be a fraction of the unit.
        yield scenario.clock.span(timedelta(minutes=30 if scenario.time_zone else 0))
        for shift in calendar.shifts:
            yield from shift.hours_on(scenario.start.date())
    times = OperationTimes(scenario, scenario.clock)
    for job in routed_jobs(scenario):
        yield from (job.interarrival, (job.at and job.at.remaining) or 0)
        yield from times.lengths(job)
        for step in job.operations:
            if step.has_wait:
                yield from (step.min_wait, step.max_wait or 0)


def _instants(scenario: Scenario) -> Iterator[Instant]:
    owners: list[Machine | Crew] = [*scenario.machines, *scenario.crews]
    for owner in owners:
        for period in (*owner.unavailable, *owner.available):
            yield from whole_day(period)
    yield from (machine.available_from for machine in scenario.machines)
    for job in routed_jobs(scenario):
        yield from (job.release, job.due or 0, job.deadline or 0)
        yield from (step.release for step in job.operations if step.release)
        yield from (pin.start for pin in job.pins if pin.start)
        yield from job.at.ended.values() if job.at else ()
    yield from (receipt.time for each in scenario.materials for receipt in each.receipts)


def _build(scenario: Scenario, clock: Clock) -> Shop:
    with collector_paused():
        return _Builder(scenario, clock).shop()


class _Builder:
    def __init__(self, scenario: Scenario, clock: Clock) -> None:
        self.scenario = scenario
        self.clock = clock
        self.times = OperationTimes(scenario, clock)
        self.places = self.times.places
        self.crews = {crew.id: position for position, crew in enumerate(scenario.crews)}
        self.families: dict[str, int] = {}
        self.weight_scale = math.lcm(*{exact(job.weight).denominator for job in scenario.jobs})
        self.jobs: list[ShopJob] = []
        self.operations: list[ShopOperation] = []

    def shop(self) -> Shop:
        scenario = self.scenario
        copies = {job.id: self.add_job(job) for job in routed_jobs(scenario)}
        self.link_jobs(copies)
        hours = self.working_hours()
        machines = [self.machine(machine, hours) for machine in single_machines(scenario)]
        crews = [ShopCrew(c.id, c.size, hours.of(c), c.free_in_pauses) for c in scenario.crews]
        legs = self.transport()
        shop = Shop(
            scenario,
            self.clock,
            machines,
            crews,
            self.jobs,
            self.operations,
            list(self.families),
            {pair: time for pair, leg in legs.items() if (time := self.length(leg))},
            only_random(legs),
            self.weight_scale,
            horizon=0,
            wip_limit=scenario.wip_limit,
        )
        running = self.place_work_in_progress(shop)
        for machine in {machine for step in self.operations for machine in step.setups or ()}:
            machines[machine].has_lot_setups = True
        add_factory(shop, self.times)
        _staff_running_work(shop, running)
        open_bays(shop)
        shop.horizon = horizon_of(shop)
        check_windows(shop)
        for step in (self.operations[operation] for operation in running):
            open_hours = shop.availability(next(iter(step.times)), step.crews)
            step.pin = step.release = open_hours.earliest_start(0) if open_hours else 0
        limit_to_working_hours(shop, hours.end_of_time)
        return shop

    def working_hours(self) -> WorkingHours:
        scenario, busiest = self.scenario, 0
        instants = {instant for instant in _instants(scenario) if not is_never(instant)}
        latest = max(0, *map(self.clock.ticks, instants), *(job.release for job in self.jobs))
        if scenario.time_zone:
            loads = [0] * sum(machine.copies for machine in scenario.machines)
            for step in self.operations:
                for machine, time in step.times.items():
                    loads[machine] += time // len(step.times)
            busiest = max(loads)
        return WorkingHours(self.clock, scenario.calendars, latest, _STRETCH * busiest)

    def place_work_in_progress(self, shop: Shop) -> dict[int, int]:
        """Keep jobs at the machines that they are at. Return the machine of each running step."""
        running = {}
        begun = [job for job in self.jobs if job.listed.at]
        chosen = (running_machines(self.scenario) or {}) if begun else {}
        for job in begun:
            step, at = self.operations[job.operations.start], job.listed.at
            assert at is not None
            if at.remaining is None:
                step.times = {m: step.times[m] for m in machines_at(job.listed, self.places)}
                continue
            machine = running[job.operations.start] = chosen[job.id]
            step.times = {machine: self.length(at.remaining)}
            step.random_times = {**only_random({machine: at.remaining})} or None
            # Its setup is behind it, and having begun it can only pause for a break.
            step.setups, step.random_setups, step.interruptible = None, None, True
            # How long ago it started is not known, so it keeps its machine to its end.
            step.intervals = None
            step.is_running = True
            if not job.listed.operations[0].keeps_setup:
                shop.machines[machine].initial_family = NOTHING
        return running

    def length(self, duration: Duration) -> int:
        return self.clock.ticks(planned(duration))

    def family(self, name: str | None) -> int:
        return NOTHING if name is None else self.families.setdefault(name, len(self.families))

    def needs(self, crews: Mapping[str, int]) -> CrewNeeds:
        """Skills are left for `add_factory`."""
        return tuple(sorted((self.crews[c], need) for c, need in crews.items() if c in self.crews))

    def machine(self, machine: Machine, hours: WorkingHours) -> ShopMachine:
        opens = max(0, hours.ticks(machine.available_from))
        listed = {
            (self.family(setup.from_family), self.family(setup.to_family)): setup.time
            for setup in machine.setups
        }
        with_default: dict[tuple[int, int] | None, Duration] = {None: machine.default_setup}
        with_default.update(listed.items())
        return ShopMachine(
            machine.id,
            machine.input_store,
            machine.output_store,
            hours.of(machine, opens),
            opens,
            self.family(machine.initial_family),
            {pair: self.length(time) for pair, time in listed.items()},
            self.length(machine.default_setup),
            only_random(with_default),
            machine.setup_needs_part,
            self.needs(machine.setup_crews),
            machine.failures,
            rule=machine.rule,
            min_run=machine.min_run,
        )

    def transport(self) -> dict[tuple[int, int], Duration]:
        legs: dict[tuple[int, int], Duration] = {}
        # A leg between machines overrides one between their groups.
        detail = self.times.detail
        for leg in sorted(
            self.scenario.transport,
            key=lambda leg: (detail[leg.from_machine], detail[leg.to_machine]),
        ):
            is_exact = detail[leg.from_machine] == detail[leg.to_machine] == SINGLE
            for source in self.places[leg.from_machine]:
                for target in self.places[leg.to_machine]:
                    if source != target or is_exact:
                        legs[source, target] = leg.time
        return legs

    def add_job(self, job: Job) -> range:
        first, ticks = len(self.jobs), self.clock.ticks
        is_single = len(job.operations) == 1
        for copy, name in enumerate(job.copy_ids()):
            shift = copy and copy * self.length(job.interarrival)
            operations, release = self.add_operations(job, shift), ticks(job.release) + shift
            self.jobs.append(
                ShopJob(
                    name,
                    operations,
                    max(0, release),
                    None if job.due is None or is_never(job.due) else ticks(job.due) + shift,
                    None
                    if job.deadline is None or is_never(job.deadline)
                    else ticks(job.deadline) + shift,
                    int(Fraction(job.weight) * self.weight_scale),
                    (),
                    (),
                    job.no_wait and not is_single,
                    "sequence" if is_single else job.routing,
                    job.distinct_machines and not is_single,
                    job,
                    float(job.priority),
                    max(0, -release),
                )
            )
        return range(first, len(self.jobs))

    def add_operations(self, job: Job, shift: int) -> range:
        operations, first = self.operations, len(self.operations)
        position, family = len(self.jobs), self.family(job.family or job.id)
        index = {}
        for step in job.operations:
            index[step.id] = len(operations)
            times = self.times.of(step, job.quantity)
            operations.append(
                ShopOperation(
                    step.id,
                    position,
                    times.work,
                    times.random_work,
                    family if step.family is None else self.family(step.family),
                    0 if step.release is None else max(0, self.clock.ticks(step.release) + shift),
                    (),
                    (),
                    self.needs(step.crews) if step.crews else (),
                    step.interruptible,
                    (),
                    (),
                    times.setups,
                    times.random_setups,
                    times.intervals,
                )
            )
        for pin in (pin for pin in job.pins if pin.operation in index):
            self.add_pin(operations[index[pin.operation]], pin, shift)
        for earlier, later in dict.fromkeys(job.precedences()):
            operations[index[later]].after += (index[earlier],)
            operations[index[earlier]].followers += (index[later],)
        if job.routing == "concurrent":
            for one, other in dict.fromkeys(tuple(sorted(pair)) for pair in job.exclusive):
                operations[index[one]].exclusive += (index[other],)
                operations[index[other]].exclusive += (index[one],)
            for group in merged_groups(job, job.synchronized):
                for member in group:
                    operations[index[member]].synchronized = tuple(index[name] for name in group)
        return range(first, len(operations))

    def add_pin(self, step: ShopOperation, pin: Pin, shift: int) -> None:
        """A pinned machine only narrows the choice, so that every method can honour it."""
        if pin.machine is not None:
            named, step.pinned_to = self.places[pin.machine], pin.machine
            step.times = {m: time for m, time in step.times.items() if m in named}
        if pin.start is not None:
            step.pin = max(0, self.clock.ticks(pin.start) + shift)

    def link_jobs(self, copies: Mapping[str, range]) -> None:
        followers: dict[int, list[int]] = {}
        for job in self.scenario.jobs:
            if after := tuple(k for name in dict.fromkeys(job.after) for k in copies[name]):
                for position in copies[job.id]:
                    self.jobs[position].after = after
                for earlier in after:
                    followers.setdefault(earlier, []).extend(copies[job.id])
        for earlier, later in followers.items():
            self.jobs[earlier].followers = tuple(later)


def _staff_running_work(shop: Shop, running: Mapping[int, int]) -> None:
    """Settle who does the work that is running at time 0 and asks for a skill."""
    steps, free = shop.operations, Counter({k: crew.size for k, crew in enumerate(shop.crews)})
    for hold in (hold for hold in shop.holds if hold.first == NOTHING):
        free[hold.crew] -= hold.number
    batches: dict[int, list[int]] = {}
    for operation, machine in running.items():
        batches.setdefault(machine if shop.machines[machine].capacity else ~operation, []).append(
            operation
        )
    teams_of = {own[0]: _teams_at_work(shop, own, running[own[0]]) for own in batches.values()}
    for first, *others in sorted(batches.values(), key=lambda own: len(teams_of[own[0]])):
        step, machine, teams = steps[first], running[first], teams_of[first]
        if able := [team for team in teams if all(free[c] >= need for c, need in team)]:
            hours = {team: shop.availability(machine, team) for team in able}
            team = min(able, key=lambda t: own.earliest_start(0) if (own := hours[t]) else 0)
            for operation in (first, *others):
                steps[operation].crews, steps[operation].staffings = team, ()
        free.subtract(dict(step.crews))
        if step.staffings or any(free[crew] < 0 for crew, _ in step.crews):
            raise InputError(f"{shop.label(first)} is running at time 0, but nobody is left for it")


def _teams_at_work(shop: Shop, batch: list[int], machine: int) -> list[CrewNeeds]:
    """Return the staffings that running work may have, given the crews that `at` names."""
    step = shop.operations[batch[0]]
    teams = [step.staffings[k] for k in shop.staffings_on(batch[0], machine)]
    for operation in batch:
        if (at := shop.jobs[shop.operations[operation].job].listed.at) and at.crews:
            stated = {(k, at.crews[c.id]) for k, c in enumerate(shop.crews) if c.id in at.crews}
            teams = [team for team in teams if stated.issubset(team)]
            if not teams and not stated.issubset(step.crews):
                raise InputError(
                    f"{shop.label(operation)} is running at time 0 with {', '.join(at.crews)},"
                    " but no team that can do it has those"
                )
    return teams

"""Adds batches, waits, tools, materials, transfer lots and chances to a shop being built."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from simfactory.model.errors import InputError
from simfactory.model.expansion import single_machines, whole_job
from simfactory.model.operation_times import OperationTimes
from simfactory.model.route_checks import merged_groups
from simfactory.model.scenario import Job, Maintenance, Operation
from simfactory.model.shop import (
    NEVER,
    NOTHING,
    Amounts,
    Service,
    Shop,
    ShopHold,
    ShopJob,
    ShopMaterial,
    WaitLimits,
)
from simfactory.model.staffing import Roster
from simfactory.model.time import Number, exact

_MAX_AMOUNT = 2**52


def add_factory(shop: Shop, times: OperationTimes) -> None:
    """Work in progress and pins have narrowed the machines already."""
    indexer = _Indexer(shop, times)
    for job in shop.jobs:
        indexer.job(job)
    indexer.check_amounts()
    _check_tool_hours(shop)
    shop.caveats += _batches_of_one(shop)
    shop.caveats = list(dict.fromkeys(shop.caveats))


def service_of(
    plan: Maintenance, copy: int, copies: int, ticks_per_unit: int, load_scale: int
) -> Service:
    """Return a plan in ticks or loads, for one of a work centre's copies, counted from 1.

    A staggered first stop is rounded down to the precision of ``every`` and ``used``. So it is a
    whole number on any clock that can count those two, and the same on all of them.
    """
    every, used = exact(plan.every), exact(plan.used)
    if plan.staggered and used < every:
        parts = math.lcm(every.denominator, used.denominator)
        used = every - Fraction((every - used) * parts * copy // copies, parts)
    scale = load_scale if plan.clock == "units" else ticks_per_unit
    return Service(int(every * scale), plan.duration, plan.clock, int(used * scale))


class _Indexer:
    def __init__(self, shop: Shop, times: OperationTimes) -> None:
        scenario = shop.scenario
        self.shop, self.times = shop, times
        self.roster = Roster(scenario.crews)
        self.crews = {crew.id: position for position, crew in enumerate(scenario.crews)}
        self.materials = {each.id: position for position, each in enumerate(scenario.materials)}
        self.listed = {job.id: job for job in scenario.jobs if job.at}
        self.has_skills = any(crew.skills for crew in scenario.crews)
        self.add_machines()
        self.add_materials()
        self.has_batches = any(machine.capacity for machine in shop.machines)

    def add_machines(self) -> None:
        shop, machines = self.shop, single_machines(self.shop.scenario)
        counts = [n for m in machines if m.batch for n in (m.batch.capacity, m.batch.minimum)]
        own = (step.batch for job in shop.jobs for step in job.listed.operations) if counts else ()
        counts += [n for batch in set(own) if batch for n in (batch.capacity, batch.minimum)]
        by_units = (plan for m in machines for plan in m.maintenance if plan.clock == "units")
        counts += [count for plan in by_units for count in (plan.every, plan.used)]
        counts += [job.quantity for job in shop.scenario.jobs if counts]
        shop.load_scale = math.lcm(*{exact(count).denominator for count in counts})
        for machine, spec in zip(machines, shop.machines, strict=True):
            if batch := machine.batch:
                spec.capacity, spec.minimum = self.load(batch.capacity), self.load(batch.minimum)
        copies = ((each, k) for each in shop.scenario.machines for k in range(1, each.copies + 1))
        for (machine, copy), spec in zip(copies, shop.machines, strict=True):
            spec.maintenance = tuple(
                service_of(plan, copy, machine.copies, shop.clock.ticks_per_unit, shop.load_scale)
                for plan in machine.maintenance
            )
        for job in shop.jobs if counts else ():
            job.load = self.load(job.listed.quantity)

    def load(self, quantity: Number) -> int:
        return int(exact(quantity) * self.shop.load_scale)

    def add_materials(self) -> None:
        shop, scenario = self.shop, self.shop.scenario
        scales = [1] * len(scenario.materials)
        for job in shop.jobs if scales else ():
            for step in job.listed.operations:
                for name, amount in (*step.consumes.items(), *step.produces.items()):
                    position = self.materials[name]
                    parts = exact(amount).denominator * exact(job.listed.quantity).denominator
                    scales[position] = math.lcm(scales[position], parts)
        for material, scale in zip(scenario.materials, scales, strict=True):
            amounts = (material.stock, *(receipt.quantity for receipt in material.receipts))
            scale = math.lcm(scale, *(exact(amount).denominator for amount in amounts))
            stock, *sizes = (int(exact(amount) * scale) for amount in amounts)
            dates = (max(0, shop.clock.ticks(receipt.time)) for receipt in material.receipts)
            receipts = tuple(sorted(zip(dates, sizes, strict=True)))
            shop.materials.append(ShopMaterial(material.id, stock, receipts, scale))

    def check_amounts(self) -> None:
        shop = self.shop
        totals = [each.stock + sum(size for _, size in each.receipts) for each in shop.materials]
        for step in shop.operations if totals else ():
            for material, amount in (*step.consumes, *step.produces):
                totals[material] += amount
        for each, total in zip(shop.materials, totals, strict=True):
            if total > _MAX_AMOUNT:
                raise InputError(
                    f"material {each.id!r}: its amounts reach {total // each.scale:,} in steps of"
                    f" 1/{each.scale:,}, which cannot be counted exactly; round them"
                )

    def job(self, job: ShopJob) -> None:
        listed, steps = job.listed, self.shop.operations
        is_tied = listed.holds or listed.same_machine or listed.transfer_size
        if not (is_tied or self.has_batches or self.has_skills) and all(
            step.is_plain for step in listed.operations
        ):
            return
        whole = self.listed.get(listed.id, listed)
        whole = whole_job(self.shop.scenario, whole) if whole.at else whole
        # Operations that are done get the positions before the job's first.
        index = dict(zip((s.id for s in whole.operations[::-1]), _back(job), strict=False))
        for position, step in zip(job.operations, listed.operations, strict=True):
            if step.batch:
                steps[position].batch = (
                    self.load(step.batch.capacity),
                    self.load(step.batch.minimum),
                )
            if self.has_batches and not steps[position].is_running:
                self.keep_to(position, self.with_room(position, job.load))
            if self.roster.has_skill(step.crews):
                self.staff(position, step.crews)
            if not step.is_plain:
                steps[position].keeps_setup = step.keeps_setup
                self.add_wait(job, position, step, index)
                self.add_chances(job, position, step, index)
                begun = steps[position].is_running
                steps[position].consumes = () if begun else self.amounts(step.consumes, listed)
                steps[position].produces = self.amounts(step.produces, listed)
        self.add_holds(job, index)
        self.share_machines(job, whole, index)
        if listed.splits_time:
            self.split_times(job)

    def with_room(self, operation: int, load: int) -> set[int]:
        limits, able = self.shop.batch_limits, self.shop.operations[operation].times
        return {machine for machine in able if load <= (limits(operation, machine)[0] or NEVER)}

    def keep_to(self, operation: int, machines: set[int]) -> None:
        step = self.shop.operations[operation]
        if not machines.issuperset(step.times):
            step.times = {m: time for m, time in step.times.items() if m in machines}

    def staff(self, operation: int, needs: Mapping[str, int]) -> None:
        step, teams = self.shop.operations[operation], self.roster.staffings(needs)
        step.by_skill = True
        if len(teams) == 1:
            step.crews = teams[0]
        else:
            step.staffings = teams

    def amounts(self, per_unit: Mapping[str, Number], job: Job) -> Amounts:
        listed = sorted((self.materials[name], each) for name, each in per_unit.items() if each)
        quantity, materials = exact(job.quantity), self.shop.materials
        return tuple((k, int(exact(each) * quantity * materials[k].scale)) for k, each in listed)

    def add_wait(self, job: ShopJob, position: int, step: Operation, index: dict[str, int]) -> None:
        if not step.has_wait or self.shop.operations[position].is_running:
            return
        ticks, at = self.shop.clock.ticks, job.listed.at
        origin, since = position - 1 if step.wait_from is None else index[step.wait_from], 0
        if at and origin < job.operations.start:
            name = next(name for name, own in index.items() if own == origin)
            origin, since = NOTHING, ticks(at.ended.get(name, 0))
            if name not in at.ended:
                self.shop.caveats.append(
                    f"{self.shop.label(position)}: its wait counts from time 0, as `at` does not"
                    f" say when {name!r} ended"
                )
        most = NEVER if step.max_wait is None else ticks(step.max_wait)
        self.shop.operations[position].wait = WaitLimits(origin, ticks(step.min_wait), most, since)
        self.shop.operations[position].expedite = step.expedite

    def add_chances(
        self, job: ShopJob, position: int, step: Operation, index: dict[str, int]
    ) -> None:
        steps, first = self.shop.operations, job.operations.start
        own, is_reached = steps[position], job.listed.at is not None and position == first
        own.scrap = float(step.scrap)
        own.probability = 1.0 if is_reached else float(step.probability)
        if step.rework and step.rework.probability:
            back_to, open_from = (
                index[step.rework.back_to or step.id],
                first + steps[first].is_running,
            )
            if position >= open_from:
                own.rework, own.back_to = float(step.rework.probability), max(back_to, open_from)
            if back_to < open_from:
                self.shop.caveats.append(
                    f"{self.shop.label(position)}: in a simulation, its rework leaves out the"
                    " operations that have begun before time 0"
                )
        job.has_chances |= bool(own.scrap or own.rework or own.probability < 1)

    def add_holds(self, job: ShopJob, index: dict[str, int]) -> None:
        shop, start = self.shop, job.operations.start
        for hold in job.listed.holds:
            crew, first = self.crews[hold.crew], index[hold.from_operation]
            if (last := index[hold.to_operation]) < start:
                continue
            # Work with a tool keeps to the tool's hours. A need of 0 says so, and takes no more.
            for step in shop.operations[max(first, start) : last + 1]:
                if shop.crews[crew].availability:
                    step.crews, *teams = (
                        tuple(sorted(({crew: 0} | dict(needs)).items()))
                        for needs in (step.crews, *step.staffings)
                    )
                    step.staffings = tuple(teams)
            has_begun = first < start or shop.operations[first].is_running
            shop.holds.append(ShopHold(crew, hold.count, NOTHING if has_begun else first, last))

    def share_machines(self, job: ShopJob, whole: Job, index: dict[str, int]) -> None:
        shop, pinned = self.shop, {pin.operation: pin.machine for pin in whole.pins}
        for names in merged_groups(whole, whole.same_machine) if whole.same_machine else ():
            group = tuple(index[name] for name in names if index[name] in job.operations)
            if not group:
                continue
            places = self.times.places
            used = [set(places[place]) for name in names if (place := pinned.get(name))]
            common = set.intersection(*(set(shop.operations[k].times) for k in group), *used)
            if not common:
                raise InputError(
                    f"job {job.id!r}: no machine is left for all of {', '.join(names)}"
                )
            if len(common) > 1 and len(group) < len(names):
                shop.caveats.append(
                    f"{shop.label(group[0])}: it shares a machine with {names[0]!r}, which is done;"
                    " a pin of that operation can say which"
                )
            for member in group:
                self.keep_to(member, common)
                if len(common) > 1 and len(group) > 1:
                    shop.operations[member].same_machine = group

    def split_times(self, job: ShopJob) -> None:
        """Tell the fixed part of each time from that for the units, and find what can overlap."""
        shop, listed, by_units = self.shop, job.listed, False
        why = "both need a time per unit, on a machine without batches"
        share = Fraction(exact(listed.transfer_size or listed.quantity)) / exact(listed.quantity)
        for position, step in zip(job.operations, listed.operations, strict=True):
            own = shop.operations[position]
            own.fixed = own.times if own.is_running else self.times.of(step, 0).work
            can_feed, by_units = (
                by_units,
                all(
                    own.fixed[m] < time and not shop.machines[m].capacity
                    for m, time in own.times.items()
                ),
            )
            is_patient = own.interruptible and not step.min_wait and len(own.after) == 1
            own.overlaps = share < 1 and can_feed and by_units and is_patient
            if can_feed and by_units and not is_patient:
                why = "the second has a min_wait or an `after` of its own, or is not interruptible"
            elif by_units and own.rework and position + 1 in job.operations:
                why = "a lot that may need rework moves on whole"
            by_units &= not own.rework
            if own.overlaps:
                job.transfer_lots, job.transfer_share = math.ceil(1 / share), float(share)
        if share < 1 and job.transfer_lots == 1 and not listed.at:
            shop.caveats.append(
                f"job {listed.id!r}: transfer_size changes nothing, as no two operations in a row"
                f" can overlap; {why}"
            )


def _batches_of_one(shop: Shop) -> Iterator[str]:
    """A job's family is by default its own id, which a user of an oven may not expect."""
    if not any(machine.capacity for machine in shop.machines) or any(
        job.product or job.family or job.copies > 1 or any(step.family for step in job.operations)
        for job in shop.scenario.jobs
    ):
        return
    users: dict[int, set[int]] = {}
    for step in shop.operations:
        for machine in (m for m in step.times if shop.machines[m].capacity):
            users.setdefault(machine, set()).add(step.job)
    for machine in (m for m in users if len(users[m]) > 1):
        yield (
            f"machine {shop.machines[machine].id!r}: every lot runs alone, as each job is a family"
            " of its own; give jobs that may share a batch one `family`"
        )


def _check_tool_hours(shop: Shop) -> None:
    """A batch keeps to one calendar, so its lots may not hold tools with different hours."""
    firsts: dict[tuple[int, int], int] = {}
    for operation, step in enumerate(shop.operations if shop.holds and shop.has_batches else ()):
        for machine in (m for m in step.times if shop.machines[m].capacity and not step.is_running):
            first = firsts.setdefault((machine, step.family), operation)
            if shop.operations[first].crews != step.crews:
                raise InputError(
                    f"{shop.label(operation)} may share a batch with {shop.label(first)}, but only"
                    " one holds a tool that has working hours; give them different families"
                )


def _back(job: ShopJob) -> Iterator[int]:
    return itertools.count(job.operations.stop - 1, -1)


def open_bays(shop: Shop) -> None:
    """Give every operation a bay of its own in each unlimited machine that can do it.

    A bay is an ordinary machine, so no method or rule needs to know of unlimited ones.
    """
    listed = single_machines(shop.scenario)
    unlimited = {position for position, machine in enumerate(listed) if machine.unlimited}
    for step in shop.operations if unlimited else ():
        bays = {}
        for machine in (machine for machine in step.times if machine in unlimited):
            bays[machine] = len(shop.machines)
            shop.machines.append(replace(shop.machines[machine], bay_of=machine))
        for name in ("times", "random_times", "fixed") if bays else ():
            if by_machine := getattr(step, name):
                moved = {bays.get(machine, machine): each for machine, each in by_machine.items()}
                setattr(step, name, dict(sorted(moved.items())))
    if unlimited and (shop.transport or shop.random_transport):
        _connect_bays(shop)


def _connect_bays(shop: Shop) -> None:
    """Add the legs to and from bays, but only those that a part can take."""
    steps, sites = shop.operations, shop.sites
    for job in shop.jobs:
        able = {machine for k in job.operations for machine in steps[k].times}
        bays = [machine for machine in able if sites[machine] != machine]
        for leg in (leg for bay in bays for other in able for leg in ((bay, other), (other, bay))):
            between = sites[leg[0]], sites[leg[1]]
            if between in shop.transport:
                shop.transport[leg] = shop.transport[between]
            if between in shop.random_transport:
                shop.random_transport[leg] = shop.random_transport[between]

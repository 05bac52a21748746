"""Makes a shop of the work that is left, in the plant as the kept work leaves it.

Its machines, crews, clock and teams are those of the whole shop, in the same positions. Where parts
stand is not in it, so a plan for it is only a proposal, which a run of the whole shop settles.
"""

import copy
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from simfactory.analysis.activities import work_ends
from simfactory.analysis.judge.tolerance import worked
from simfactory.experiments.rescheduling.leftovers import crews_tied_up, materials_left
from simfactory.model.availability import Availability
from simfactory.model.features import FACTORY_FEATURES, features_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Operation, WorkInProgress
from simfactory.model.shop import (
    NEVER,
    NOTHING,
    Shop,
    ShopHold,
    ShopJob,
    ShopMachine,
    ShopOperation,
    WaitLimits,
)
from simfactory.model.trace import Trace


class Remainder(NamedTuple):
    shop: Shop
    left: list[int]
    """The whole shop's position of each operation. Any more stand in for busy crews."""

    def part_of(self, whole: Plan) -> Plan | None:
        """Return its share of a timed plan, unless that uses a machine which is now ruled out."""
        steps, left = self.shop.operations, self.left
        index, stand_ins = {k: n for n, k in enumerate(left)}, range(len(left), len(steps))
        machine = [whole.machine[k] for k in left] + [min(steps[n].times) for n in stand_ins]
        if any(m not in step.times for m, step in zip(machine, steps, strict=True)):
            return None
        start = [(whole.start or ())[k] for k in left] + [steps[n].pin for n in stand_ins]
        rows = [*stand_ins, *(index[k] for k in whole.order if k in index)]
        staffing = {index[k]: team for k, team in whole.staffing.items() if k in index}
        return Plan.timed(self.shop, machine, start, rows=rows, staffing=staffing)

    def near(self, old: Plan) -> "Remainder":
        """Return it with no work ahead of its old start, nor off a machine that is open then."""
        shop, steps = self.shop, list(self.shop.operations)
        for position, k in enumerate(self.left):
            step, machine, start = steps[position], old.machine[k], (old.start or ())[k]
            if machine in step.times and step.pin == NOTHING:
                hours = shop.machines[machine].availability
                stays = not step.same_machine and (
                    not hours or hours.earliest_start(start) == start
                )
                times = {machine: step.times[machine]} if stays else step.times
                steps[position] = replace(step, times=times, release=max(step.release, start))
        return Remainder(_on_its_own(replace(shop, operations=steps)), self.left)


def _on_its_own(shop: Shop) -> Shop:
    """Whoever asks `shop_of` for the shop of its scenario must get this one, not the whole."""
    shop.scenario = copy.copy(shop.scenario)
    shop.scenario._derived[Shop] = shop
    return shop


def remainder(trace: Trace, now: int, kept: set[int]) -> Remainder | None:
    """Return None if all work is kept."""
    if not (left := [k for k in range(len(trace.shop.operations)) if k not in kept]):
        return None
    return Remainder(_Builder(trace, now, kept, left).rest(), left)


class _Builder:
    def __init__(self, trace: Trace, now: int, kept: set[int], left: list[int]) -> None:
        self.trace, self.shop, self.now, self.kept = trace, trace.shop, now, kept
        self.finish, self.machine = trace.finish.tolist(), trace.machine.tolist()
        self.index = {k: position for position, k in enumerate(left)}
        jobs = dict.fromkeys(self.shop.operations[k].job for k in left)
        self.job_index = {job: position for position, job in enumerate(jobs)}

    def rest(self) -> Shop:
        shop, index, steps = self.shop, self.index, list[ShopOperation]()
        jobs = [self.job(shop.jobs[position], steps) for position in self.job_index]
        rest = replace(
            shop,
            machines=self.machines(steps),
            jobs=jobs,
            operations=steps,
            horizon=shop.horizon + max(self.now, *self.finish),
            materials=materials_left(self.trace, self.now, self.kept),
            holds=[
                ShopHold(crew, number, index.get(first, NOTHING), index[last])
                for crew, number, first, last in shop.holds
                if last in index
            ],
        )
        # Elsewhere a crew that is still busy only delays work. Here that may break a max_wait, or
        # leave a batch without its tools.
        if features_of(shop) & FACTORY_FEATURES:
            for crew, number, until in crews_tied_up(self.trace, self.now, self.kept):
                _add_stand_in(rest, crew, number, until)
        return _on_its_own(rest)

    def machines(self, steps: list[ShopOperation]) -> list[ShopMachine]:
        done = [k for k in self.trace.order.tolist() if k in self.kept]
        work_end = work_ends(self.trace)
        freed = {self.machine[k]: int(work_end[k]) for k in done}
        last = ((self.machine[k], self.shop.operations[k]) for k in done)
        families = {machine: step.family for machine, step in last if not step.keeps_setup}
        with_setups = {m for step in steps for m in step.setups or ()}

        def machine(position: int, spec: ShopMachine) -> ShopMachine:
            free = max(self.now, spec.available_from, freed.get(position, 0))
            hours, stop = spec.availability, Availability([(0, free)])
            return replace(
                spec,
                availability=(hours & stop if hours else stop) if free else hours,
                available_from=free,
                initial_family=families.get(position, spec.initial_family),
                has_lot_setups=position in with_setups,
            )

        # A bay has no setup and one operation, whose release is enough to keep it from the past.
        listed = enumerate(self.shop.machines)
        return [machine(m, spec) if spec.bay_of == NOTHING else spec for m, spec in listed]

    def job(self, job: ShopJob, steps: list[ShopOperation]) -> ShopJob:
        """Its operations are added to ``steps``."""
        shop, kept, first = self.shop, self.kept, len(steps)
        done = [k for k in job.operations if k in kept]
        steps += [self.operation(job, k, done) for k in job.operations if k not in kept]
        earlier = (k for other in job.after for k in shop.jobs[other].operations if k in kept)
        listed = zip(job.operations, job.listed.operations, strict=True)
        is_single, overlaps = len(steps) == first + 1, any(step.overlaps for step in steps[first:])
        return replace(
            job,
            operations=range(first, len(steps)),
            release=max(self.now, job.release, *(self.finish[k] for k in earlier)),
            after=tuple(self.job_index[j] for j in job.after if j in self.job_index),
            followers=tuple(self.job_index[j] for j in job.followers if j in self.job_index),
            no_wait=job.no_wait and not is_single,
            routing="sequence" if is_single else job.routing,
            distinct_machines=job.distinct_machines and not is_single,
            listed=replace(job.listed, operations=[s for k, s in listed if k not in kept], at=None),
            transfer_lots=job.transfer_lots if overlaps else 1,
            has_chances=False,
        )

    def operation(self, job: ShopJob, position: int, done: list[int]) -> ShopOperation:
        own, wait = self.shop.operations[position], self.wait(position)
        times = {m: own.times[m] for m in self.choices(job, position, done)}
        arrivals = {m: self.arrival(job, position, done, m) for m in times}
        if wait and wait.origin == NOTHING and not own.same_machine:
            in_time = {m: times[m] for m in times if arrivals[m] <= wait.since + wait.most}
            times = in_time or times
        rivals = (self.finish[k] for k in own.exclusive if k in self.kept)
        ready = max(own.release, *rivals, *(arrivals[m] for m in times))
        group = self.left_of(own.synchronized)
        return replace(
            own,
            job=self.job_index[own.job],
            times=times,
            setups={m: time for m, time in (own.setups or {}).items() if m in times} or None,
            release=ready if ready > self.now else 0,
            after=self.left_of(own.after),
            followers=self.left_of(own.followers),
            exclusive=self.left_of(own.exclusive),
            synchronized=group if len(group) == len(own.synchronized) else (),
            same_machine=self.left_of(own.same_machine) if len(times) > 1 else (),
            wait=wait,
            overlaps=own.overlaps and position - 1 in self.index,
            probability=1.0,
            scrap=0.0,
            rework=0.0,
            back_to=NOTHING,
        )

    def left_of(self, operations: Iterable[int]) -> tuple[int, ...]:
        return tuple(self.index[k] for k in operations if k in self.index)

    def choices(self, job: ShopJob, position: int, done: list[int]) -> Sequence[int]:
        own = self.shop.operations[position]
        if used := [self.machine[k] for k in own.same_machine if k in self.kept]:
            return used[:1]
        visited = {self.machine[k] for k in done if job.distinct_machines}
        return [m for m in own.times if m not in visited] or list(own.times)

    def arrival(self, job: ShopJob, position: int, done: list[int], machine: int) -> int:
        """Return when the job's kept operations let this one start on a machine."""
        shop, own, ready = self.shop, self.shop.operations[position], 0
        if job.routing == "concurrent":
            sources = [k for k in done if k in own.after]
        else:
            sources = sorted(done, key=self.finish.__getitem__)[-1:]
        for source in sources:
            end, is_next = self.finish[source], job.routing != "sequence" or position == source + 1
            if own.overlaps and is_next:
                # From then on it does not run out of transfer lots, which nothing here hands over.
                origin = self.machine[source]
                handed = shop.transfer_marks(source, origin, shop.operations[source].times[origin])
                ahead = shop.transfer_marks(position, machine, own.times[machine])[-2]
                end = max(int(self.trace.start[source]) + handed[0], end - ahead)
            elif own.overlaps:
                continue
            ready = max(
                ready, end + shop.transport.get((self.machine[source], machine), 0) * is_next
            )
        return ready

    def wait(self, position: int) -> WaitLimits | None:
        wait = self.shop.operations[position].wait
        if wait is None or wait.origin == NOTHING:
            return wait
        if wait.origin in self.index:
            return wait._replace(origin=self.index[wait.origin])
        # It counts from time 0, as that of work in progress does.
        ended = self.finish[wait.origin]
        least = wait.least and ended + wait.least
        return WaitLimits(NOTHING, least, min(ended + wait.most, NEVER), 0)


def _add_stand_in(shop: Shop, crew: int, number: int, until: int) -> None:
    """Tie up part of a crew by work that is running at time 0, on a machine of its own."""
    hours, name = shop.crews[crew].availability, f"work begun with {shop.crews[crew].id}"
    if not (work := worked(hours, 0, until)):
        return
    position, start = len(shop.operations), hours.earliest_start(0) if hours else 0
    times, needs = {len(shop.machines): work}, ((crew, number),)
    step = ShopOperation(name, len(shop.jobs), times, None, 0, start, (), (), needs, True)
    at = WorkInProgress(name, remaining=shop.clock.exact(work))
    listed, own = Job(name, [Operation(name, {})], at=at), range(position, position + 1)
    shop.operations.append(replace(step, pin=start, is_running=True))
    shop.jobs.append(ShopJob(name, own, 0, None, None, 1, (), (), False, "sequence", False, listed))
    shop.machines.append(
        ShopMachine(name, None, None, None, 0, NOTHING, {}, 0, {}, False, (), None)
    )

"""Writes into the jobs that some operations take longer than planned."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from simfactory.experiments.rounding import span_in_units
from simfactory.experiments.work_begun import writable
from simfactory.model.distribution import Distribution, Duration, planned
from simfactory.model.errors import InputError, suggestion
from simfactory.model.expansion import whole_job
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact, Number, exact, rounded
from simfactory.model.trace import Trace
from simfactory.plant.run import run_plan


class LateWork:
    def __init__(
        self, shop: Shop, plan: Plan, now: Exact, late: Mapping[tuple[str, str], Number]
    ) -> None:
        self._shop, self._plan, self._now = shop, plan, now * shop.clock.ticks_per_unit
        self._jobs = {job.id: job for job in shop.jobs} if late else {}
        self._batches = {k: (a, *rest) for a, rest in plan.batches.items() for k in (a, *rest)}
        self._extras: dict[int, Exact] = {}
        """What is added to each operation's own time."""
        self.stops: list[tuple[str, tuple[Exact, Exact]]] = []
        """Machines and periods that stand for a delay which no longer time can express."""
        self.remarks: list[str] = []
        delays = dict(self._checked(*ids, given) for ids, given in late.items())
        for operation, extra in delays.items():
            if self._has_begun(operation) and operation in self._batches:
                self._lengthen_batch(self._batches[operation], delays)
            elif extra > 0 and self._has_handed_on(operation):
                self._hold_up(operation, extra)
            else:
                self._extras[operation] = extra

    def job_ids(self) -> set[str]:
        return {self._shop.jobs[self._shop.operations[k].job].id for k in self._extras}

    def written_into(self, listed: Sequence[Job]) -> list[Job]:
        """Those of `job_ids` must have operations of their own."""
        shop, jobs = self._shop, {job.id: job for job in listed}
        for position, extra in self._extras.items():
            own = shop.operations[position]
            job = jobs[shop.jobs[own.job].id]
            if own.is_running:
                assert job.at and job.at.remaining is not None
                at = replace(job.at, remaining=_lengthened(job.at.remaining, extra))
                jobs[job.id] = replace(job, at=at)
                continue
            steps = {step.id: step for step in job.operations}
            # Work that overruns into a break has begun all the same, and so must pause.
            steps[own.id] = replace(
                step := steps[own.id],
                overrun=writable(exact(step.overrun) + extra),
                interruptible=step.interruptible or self._has_begun(position),
            )
            jobs[job.id] = replace(job, operations=list(steps.values()))
        return list(jobs.values())

    def _checked(self, name: str, operation: str, given: Number) -> tuple[int, Exact]:
        shop, label = self._shop, f"late: job {name!r}, operation {operation!r}"
        require(name, self._jobs, "late: unknown job")
        positions = {shop.operations[k].id: k for k in self._jobs[name].operations}
        if (position := positions.get(operation)) is None:
            job = next(job for job in shop.scenario.jobs if name in job.copy_ids())
            steps = [step.id for step in whole_job(shop.scenario, job).operations]
            require(operation, steps, f"late: job {name!r}: unknown operation")
            raise InputError(f"{label} was done before time 0")
        batch = self._batches.get(position, ()) if self._has_begun(position) else ()
        try:
            extra = span_in_units(given, shop.scenario.clock)
            length = max(map(self._length, batch or [position]))
            if length + extra < 0:
                raise ValueError("no more off than it takes")
            if batch and length + extra == 0:
                raise ValueError("less off than its batch takes")
        except ValueError as allowed:
            raise InputError(f"{label}: found {given!r}; expected {allowed}") from None
        return position, extra

    def _length(self, operation: int) -> Exact:
        times = self._shop.operations[operation].times
        return self._shop.clock.exact(times.get(self._plan.machine[operation], min(times.values())))

    def _has_begun(self, operation: int) -> bool:
        is_planned = self._plan.machine[operation] != NOTHING
        is_running = self._shop.operations[operation].is_running
        return is_running or (is_planned and (self._plan.start or ())[operation] < self._now)

    def _lengthen_batch(self, batch: Sequence[int], delays: Mapping[int, Exact]) -> None:
        """The lots of an open batch end together, as late as the latest."""
        length = max(map(self._length, batch)) + max(delays[k] for k in batch if k in delays)
        self._extras.update({k: length - self._length(k) for k in batch})

    @cached_property
    def _old_run(self) -> Trace:
        return run_plan(self._shop, self._plan)

    def _has_handed_on(self, operation: int) -> bool:
        if not (self._shop.feeds(operation) and self._has_begun(operation + 1)):
            return False
        return bool(self._old_run.start[operation + 1] < self._old_run.finish[operation])

    def _hold_up(self, operation: int, extra: Exact) -> None:
        """An overrun comes before the first transfer lot, and would undo the work on that."""
        shop, machine, run = self._shop, self._plan.machine[operation], self._old_run
        spec, label = shop.machines[machine], shop.label(operation)
        if spec.bay_of != NOTHING:
            raise InputError(
                f"late: {label} has handed on a transfer lot, and on an unlimited machine the"
                f" others cannot be delayed alone; say that {shop.label(operation + 1)} is late"
            )
        begin = min(math.floor(self._now), int(run.finish[operation]) - 1)
        team = shop.operations[operation].team(int(run.staffing[operation]))
        hours, ticks = (
            shop.availability(machine, team),
            math.ceil(extra * shop.clock.ticks_per_unit),
        )
        closed = hours.finish(begin, ticks) - begin - ticks if hours else 0
        end = writable(shop.clock.exact(begin + closed) + extra)
        self.stops.append((spec.id, (shop.clock.exact(begin), end)))
        self._extras[operation] = 0
        self.remarks.append(
            f"{label} has handed on a transfer lot, so its delay is written as a stop of {spec.id}."
        )


def _lengthened(time: Duration, extra: Exact) -> Duration:
    """Move a distribution by so much. One that has only a scale is stretched instead."""
    if not isinstance(time, Distribution):
        return writable(exact(time) + extra)

    def moved(key: str, value: Any) -> Any:
        if key == "values":
            return [max(0, each + extra) for each in value]
        if key == "scale":
            return rounded(value * (1 + Fraction(extra) / planned(time)))
        return max(0, value + extra) if key in ("low", "mode", "high", "mean") else value

    return Distribution(time.name, **{key: moved(key, v) for key, v in time.parameters.items()})


def require(name: object, known: Collection[str], fault: str) -> None:
    if name not in known:
        raise InputError(f"{fault} {name!r}; {suggestion(name, known)}")

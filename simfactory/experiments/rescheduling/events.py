"""What has happened since the schedule was made, written into the scenario."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from fractions import Fraction
from typing import Any

from simfactory.experiments.rescheduling.single_copies import with_single_copies
from simfactory.experiments.rounding import span_in_units
from simfactory.experiments.work_begun import revised, writable
from simfactory.model import frozen
from simfactory.model.copies import spelt_out
from simfactory.model.distribution import Distribution, Duration, planned
from simfactory.model.errors import InputError, suggestion
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Machine, Scenario
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact, Instant, Number, exact, is_never, rounded
from simfactory.model.working_hours import whole_day


@dataclass(frozen=True, kw_only=True)
class Events:
    now: Instant
    down: Mapping[str, Instant | tuple[Instant, Instant]] = field(default_factory=dict)
    """For each machine, work centre or group: until when it is down, or from when until when."""
    late: Mapping[tuple[str, str], Number] = field(default_factory=dict)
    """For each job and operation, how much longer than planned it takes."""
    new_jobs: Sequence[Job] = ()

    def now_in_units(self, scenario: Scenario) -> Exact:
        return _units(scenario, "now", self.now)

    def applied_to(self, shop: Shop, plan: Plan) -> Scenario:
        """Return the scenario as it now stands. Machines and operations keep their positions."""
        if any(not isinstance(key, tuple) or len(key) != 2 for key in self.late):
            raise InputError(f"late is {self.late!r}; expected (job, operation): extra time")
        scenario, stops = shop.scenario, self._stops(shop)
        scenario = with_single_copies(shop, plan, _unlike_centres(scenario, stops))
        scenario = spelt_out(scenario, only={job for job, _ in self.late})
        changes: dict[str, Any] = {}
        if stops:
            changes["machines"] = [_stopped(machine, stops) for machine in scenario.machines]
        if self.late or self.new_jobs:
            changes["jobs"] = [*self._jobs(scenario, shop, plan), *self.new_jobs]
        return revised(scenario, shop.scenario, **changes)

    def _stops(self, shop: Shop) -> dict[str, list[Any]]:
        """Return the new periods in which each single machine is closed."""
        scenario, stops = shop.scenario, dict[str, list[Any]]()
        places = scenario.machines_by_name()
        for name, given in self.down.items():
            _require(name, places, "down: unknown machine")
            period = given if isinstance(given, tuple | list) else (self.now, given)
            if len(period) == 2 and period is given:
                period = whole_day((frozen.instant(period[0]), frozen.instant(period[1])))
            label = f"the time down of {name!r}"
            ends = [_units(scenario, label, instant) for instant in period]
            if len(ends) != 2 or ends[0] >= ends[1]:
                found = " until ".join(map(str, period))
                raise InputError(f"{label} is {found}; expected an end after its beginning")
            stop = tuple(map(_as_given, period, ends))
            for machine in places[name]:
                stops.setdefault(shop.machines[machine].id, []).append(stop)
        return stops

    def _jobs(self, scenario: Scenario, shop: Shop, plan: Plan) -> list[Job]:
        jobs = {job.id: job for job in scenario.jobs}
        planned_jobs = {job.id: job for job in shop.jobs}
        now = self.now_in_units(scenario) * shop.clock.ticks_per_unit
        for (name, operation), given in self.late.items():
            _require(name, planned_jobs, "late: unknown job")
            job, label = jobs[name], f"late: job {name!r}, operation {operation!r}"
            steps = {step.id: step for step in job.operations}
            _require(operation, steps, f"late: job {name!r}: unknown operation")
            positions = {shop.operations[k].id: k for k in planned_jobs[name].operations}
            if (position := positions.get(operation)) is None:
                raise InputError(f"{label} was done before time 0")
            times, machine = shop.operations[position].times, plan.machine[position]
            try:
                extra = span_in_units(given, scenario.clock)
                if shop.clock.exact(times.get(machine, min(times.values()))) + extra < 0:
                    raise ValueError("no more off than it takes")
            except ValueError as allowed:
                raise InputError(f"{label}: found {given!r}; expected {allowed}") from None
            if job.at and job.at.operation == operation and job.at.remaining is not None:
                at = replace(job.at, remaining=_lengthened(job.at.remaining, extra))
                jobs[name] = replace(job, at=at)
                continue
            # Work that overruns into a break has begun all the same, and so must pause.
            has_begun = machine != NOTHING and (plan.start or ())[position] < now
            steps[operation] = replace(
                step := steps[operation],
                overrun=writable(exact(step.overrun) + extra),
                interruptible=step.interruptible or has_begun,
            )
            jobs[name] = replace(job, operations=list(steps.values()))
        return list(jobs.values())


def _unlike_centres(scenario: Scenario, stops: Mapping[str, list[Any]]) -> set[str]:
    """Return the work centres whose machines are no longer all alike."""
    return {
        machine.id
        for machine in scenario.machines
        if len({tuple(stops.get(copy, ())) for copy in machine.copy_ids()}) > 1
    }


def _stopped(machine: Machine, stops: Mapping[str, list[Any]]) -> Machine:
    added = stops.get(machine.copy_ids()[0], ())
    return replace(machine, unavailable=[*machine.unavailable, *added])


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


def _require(name: object, known: Collection[str], fault: str) -> None:
    if name not in known:
        raise InputError(f"{fault} {name!r}; {suggestion(name, known)}")


def _as_given(given: object, units: Exact) -> Instant:
    """A date stays one, for the planner to read and because the year 9999 means for ever."""
    instant = frozen.instant(given)
    is_date = isinstance(instant, datetime) and (is_never(instant) or not instant.fold)
    return instant if is_date else units


def _units(scenario: Scenario, label: str, given: object) -> Exact:
    instant = frozen.instant(given)
    try:
        units = exact(scenario.clock.units(instant) if isinstance(instant, datetime) else instant)
        if units < 0:
            raise ValueError("a time from the scenario's start on")
    except ValueError as allowed:
        raise InputError(f"{label} is {given}; expected {allowed}") from None
    return units

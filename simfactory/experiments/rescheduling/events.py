"""What has happened since the schedule was made, written into the scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

from simfactory.experiments.rescheduling.late_work import LateWork, require
from simfactory.experiments.rescheduling.single_copies import with_single_copies
from simfactory.experiments.rounding import span_in_units
from simfactory.experiments.work_begun import revised
from simfactory.model import frozen
from simfactory.model.copies import spelt_out
from simfactory.model.errors import InputError, some
from simfactory.model.plan import Plan
from simfactory.model.scenario import Job, Machine, Material, Scenario
from simfactory.model.shop import Shop
from simfactory.model.time import Exact, Instant, Number, exact, is_never, plain
from simfactory.model.trace import Trace
from simfactory.model.working_hours import whole_day


class Stop(NamedTuple):
    name: str
    begin: float
    end: float
    is_for_good: bool


class Disruption(NamedTuple):
    """What a report needs to set the old schedule against the new. Times are in units."""

    shop: Shop
    """As it was before the events."""
    plan: Plan
    now: float
    stops: list[Stop]
    overruns: list[tuple[str, str, float]]
    """A job, its operation, and how much longer that takes."""
    deliveries: list[tuple[str, float, float]]
    """A material, when it was to come, and when it comes."""
    slipped: Trace | None
    """The old machine orders after the events, if the plant can keep them."""


@dataclass(frozen=True, kw_only=True)
class Events:
    now: Instant
    down: Mapping[str, Instant | tuple[Instant, Instant]] = field(default_factory=dict)
    """For each machine, work centre or group: until when it is down, or from when until when."""
    late: Mapping[tuple[str, str], Number] = field(default_factory=dict)
    """For each job and operation, how much longer than planned it takes."""
    new_jobs: Sequence[Job] = ()
    deliveries: Mapping[tuple[str, Instant], Instant] = field(default_factory=dict)
    """For a material and the time of one of its receipts, when that comes instead."""

    def now_in_units(self, scenario: Scenario) -> Exact:
        return _units(scenario, "now", self.now)

    def applied_to(self, shop: Shop, plan: Plan) -> tuple[Scenario, list[str]]:
        """Return the scenario as it now stands, and remarks. Positions in the shop stay."""
        for name, events, form in (
            ("late", self.late, "(job, operation): extra time"),
            ("deliveries", self.deliveries, "(material, planned time): new time"),
        ):
            if any(not isinstance(key, tuple) or len(key) != 2 for key in events):
                raise InputError(f"{name} is {events!r}; expected {form}")
        stops = self._stops(shop)
        late = LateWork(shop, plan, self.now_in_units(shop.scenario), self.late)
        for machine, stop in late.stops:
            stops.setdefault(machine, []).append(stop)
        scenario = with_single_copies(shop, plan, _unlike_centres(shop.scenario, stops))
        scenario = spelt_out(scenario, only=late.job_ids())
        changes: dict[str, Any] = {}
        if stops:
            changes["machines"] = [_stopped(machine, stops) for machine in scenario.machines]
        if self.late or self.new_jobs:
            changes["jobs"] = [*late.written_into(scenario.jobs), *self.new_jobs]
        if self.deliveries:
            changes["materials"] = self._materials(scenario)
        return revised(scenario, shop.scenario, **changes), late.remarks

    def disruption(self, shop: Shop, plan: Plan, slipped: Trace | None) -> Disruption:
        """Return the record of events that `applied_to` has accepted."""
        scenario = shop.scenario

        def at(instant: object) -> float:
            return plain(_units(scenario, "a time", instant))

        periods = self._periods(scenario).items()
        stops = [Stop(name, at(begin), at(end), is_never(end)) for name, (begin, end) in periods]
        late = [(*ids, plain(span_in_units(by, scenario.clock))) for ids, by in self.late.items()]
        receipts = [(name, at(due), at(time)) for (name, due), time in self.deliveries.items()]
        return Disruption(shop, plan, at(self.now), stops, late, receipts, slipped)

    def _stops(self, shop: Shop) -> dict[str, list[Any]]:
        """Return the new periods in which each single machine is closed."""
        places, stops = shop.scenario.machines_by_name(), dict[str, list[Any]]()
        for name, period in self._periods(shop.scenario).items():
            for machine in places[name]:
                stops.setdefault(shop.machines[machine].id, []).append(period)
        return stops

    def _periods(self, scenario: Scenario) -> dict[str, tuple[Instant, ...]]:
        places, periods = scenario.machines_by_name(), {}
        for name, given in self.down.items():
            require(name, places, "down: unknown machine")
            period = given if isinstance(given, tuple | list) else (self.now, given)
            if len(period) == 2 and period is given:
                period = whole_day((frozen.instant(period[0]), frozen.instant(period[1])))
            label = f"the time down of {name!r}"
            ends = [_units(scenario, label, instant) for instant in period]
            if len(ends) != 2 or ends[0] >= ends[1]:
                found = " until ".join(map(str, period))
                raise InputError(f"{label} is {found}; expected an end after its beginning")
            periods[name] = tuple(map(_as_given, period, ends))
        return periods

    def _materials(self, scenario: Scenario) -> list[Material]:
        materials = {material.id: material for material in scenario.materials}
        receipts = {name: list(material.receipts) for name, material in materials.items()}
        for (name, due), given in self.deliveries.items():
            require(name, materials, "delivery: unknown material")
            label, listed = f"the delivery of {name!r}", materials[name].receipts
            time = _as_given(given, _units(scenario, f"the new time of {label}", given))
            planned = _units(scenario, f"the planned time of {label}", due)
            found = [k for k, r in enumerate(listed) if scenario.clock.units(r.time) == planned]
            if not found:
                times = some([str(receipt.time) for receipt in listed])
                known = f"it has them at {times}" if listed else "it has none"
                raise InputError(f"delivery: {name!r} has no receipt at {due}; {known}")
            for position in found:
                receipts[name][position] = replace(listed[position], time=time)
        return [replace(material, receipts=receipts[name]) for name, material in materials.items()]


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

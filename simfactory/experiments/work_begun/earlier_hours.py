"""The working hours before time 0, where the shop's own do not reach."""

from dataclasses import replace
from datetime import datetime
from typing import Any, TypeVar

from simfactory.analysis.judge.tolerance import worked
from simfactory.model.availability import Availability
from simfactory.model.expansion import single_machines
from simfactory.model.scenario import Crew, Machine
from simfactory.model.shop import CrewNeeds, Shop
from simfactory.model.working_hours import WorkingHours, whole_day

Owner = TypeVar("Owner", Machine, Crew)


class EarlierHours:
    def __init__(self, shop: Shop, reach: int) -> None:
        self._shop, clock, scenario = shop, shop.clock, shop.scenario
        self._units = max(0, reach) // clock.ticks_per_unit + 1
        self._offset = clock.ticks(self._units)
        earlier = replace(clock, start=clock.moment(-self._units))
        hours = WorkingHours(earlier, scenario.calendars, self._offset + shop.horizon, 0)
        self._machines = [hours.of(self._moved(each)) for each in single_machines(scenario)]
        self._crews = [hours.of(self._moved(each)) for each in scenario.crews]
        self._joint: dict[object, Availability | None] = {}

    def _moved(self, owner: Owner) -> Owner:
        def moved(periods: Any) -> list[Any]:
            return [
                [time if isinstance(time, datetime) else time + self._units for time in period]
                for period in map(whole_day, periods)
            ]

        # A list of hours by date says nothing of the past, but overtime beside a calendar does.
        overtime = moved(owner.available) if owner.calendar else []
        return replace(owner, unavailable=moved(owner.unavailable), available=overtime)

    def worked(self, machine: int, crews: CrewNeeds, since: int, until: int = 0) -> int:
        return worked(self._hours(machine, crews), since + self._offset, until + self._offset)

    def finish(self, machine: int, crews: CrewNeeds, start: int, work: int) -> int:
        hours = self._hours(machine, crews)
        return hours.finish(start + self._offset, work) - self._offset if hours else start + work

    def _hours(self, machine: int, crews: CrewNeeds) -> Availability | None:
        machine = self._shop.sites[machine]
        if (machine, crews) not in self._joint:
            joint = self._machines[machine]
            for own in filter(None, (self._crews[crew] for crew, _ in crews)):
                joint = joint & own if joint else own
            self._joint[machine, crews] = joint
        return self._joint[machine, crews]

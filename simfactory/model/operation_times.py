"""Works out what an operation takes on each of its machines, for a job's quantity."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any, NamedTuple, TypeVar

from simfactory.model.distribution import Distribution, Duration, RandomTime, planned
from simfactory.model.lot import Lot, LotTime
from simfactory.model.scenario import Job, Operation, Scenario
from simfactory.model.time import Clock, Exact, exact

K = TypeVar("K")

# How closely a name tells the machine. What is said under the closer name counts.
GROUP, WORK_CENTRE, SINGLE = range(3)


class Times(NamedTuple):
    """By machine; in ticks, where not random. Operations that are alike share these."""

    work: dict[int, int]
    random_work: dict[int, RandomTime] | None
    setups: dict[int, int] | None
    random_setups: dict[int, Distribution] | None
    intervals: dict[int, int] | None


def only_random(durations: Mapping[K, Duration]) -> dict[K, Distribution]:
    return {key: value for key, value in durations.items() if isinstance(value, Distribution)}


class OperationTimes:
    def __init__(self, scenario: Scenario, clock: Clock) -> None:
        self.places = scenario.machines_by_name()
        self.detail = dict.fromkeys(self.places, SINGLE)
        self.detail |= {each.group: GROUP for each in scenario.machines if each.group}
        self.detail |= {each.id: WORK_CENTRE for each in scenario.machines if each.copies > 1}
        self._clock = clock
        self._efficiency = [exact(m.efficiency) for m in scenario.machines for _ in range(m.copies)]
        self._efficiencies = {
            name: {self._efficiency[machine] for machine in machines}
            for name, machines in self.places.items()
        }
        self._is_uniform = set(self._efficiency) == {1}
        self._known: dict[object, Times] = {}

    def lengths(self, job: Job) -> Iterator[Duration]:
        """Yield every planned time of a job, in units, for the clock to be fine enough."""
        quantities = [job.quantity, *[0, job.transfer_size or 0] * job.splits_time]
        for step in job.operations:
            for name, time in step.machines.items():
                if self._is_as_listed(step, time):
                    yield time  # type: ignore[misc]
                    continue
                yield time.setup if isinstance(time, LotTime) else 0
                for quantity, efficiency in product(quantities, self._efficiencies[name]):
                    yield self._lot(step, quantity, efficiency).planned(time)
                    if isinstance(time, LotTime) and time.intake:
                        yield self._interval(time.intake, quantity, efficiency)

    def of(self, step: Operation, quantity: Any) -> Times:
        listed = tuple(step.machines.items())
        key = listed if quantity == 1 and not step.overrun else (listed, quantity, step.overrun)
        if (known := self._known.get(key)) is None:
            known = self._known[key] = self._times(step, quantity)
        return known

    def _times(self, step: Operation, quantity: Any) -> Times:
        names = sorted(step.machines, key=self.detail.__getitem__)
        by_machine = {m: step.machines[name] for name in names for m in self.places[name]}
        work, random, setups = {}, dict[int, RandomTime](), dict[int, Duration]()
        ticks, last, intervals = self._clock.ticks, None, {}
        drawn: RandomTime | None
        for machine in sorted(by_machine):
            time: Any = by_machine[machine]
            if self._is_as_listed(step, time):
                length, drawn = ticks(planned(time)), time if type(time) is Distribution else None
            # The machines of a work centre follow each other, and all take the same time.
            elif last != (time, self._efficiency[machine]):
                lot = self._lot(step, quantity, self._efficiency[machine])
                length, drawn = ticks(lot.planned(time)), lot.random(time)
            work[machine], last = length, (time, self._efficiency[machine])
            if drawn:
                random[machine] = drawn
            if type(time) is LotTime and time.setup:
                setups[machine] = time.setup
            if type(time) is LotTime and (intake := time.intake):
                intervals[machine] = ticks(
                    self._interval(intake, quantity, self._efficiency[machine])
                )
        if not setups:
            return Times(work, random or None, None, None, intervals or None)
        lengths = {machine: ticks(planned(time)) for machine, time in setups.items()}
        return Times(work, random or None, lengths, only_random(setups) or None, intervals or None)

    def _interval(self, intake: LotTime, quantity: Any, efficiency: Any) -> Exact:
        return Lot(quantity, efficiency, unit=self._clock.unit).planned(intake)

    def _is_as_listed(self, step: Operation, time: object) -> bool:
        return self._is_uniform and not step.overrun and type(time) is not LotTime

    def _lot(self, step: Operation, quantity: Any, efficiency: Any) -> Lot:
        return Lot(quantity, efficiency, exact(step.overrun), self._clock.unit)

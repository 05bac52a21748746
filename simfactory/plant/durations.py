"""How long things take in one run: as planned, or as drawn."""

from collections.abc import Iterator
from functools import partial
from itertools import accumulate, repeat
from typing import Any

from simfactory.model.distribution import Floats, RandomTime, planned
from simfactory.model.fates import draw_fates
from simfactory.model.shop import NEVER, Shop
from simfactory.model.streams import Streams
from simfactory.plant.failures import FailureProcess, ServicePlan


class Durations:
    """Every duration is the planned one, and nothing fails."""

    is_sampled = False
    fates: Any = None
    """A table of `Fate`, if lots can be scrapped, sent back or left out of a sample."""

    def __init__(self, shop: Shop) -> None:
        self.shop = shop

    def work(self, operation: int, machine: int, attempt: int = 0) -> int:
        return self.shop.operations[operation].times[machine]

    def setup(self, operation: int, machine: int, before: int, attempt: int = 0) -> int:
        return self.shop.setup_time(machine, before, operation)

    def travel(self, operation: int, source: int, target: int, attempt: int = 0) -> int:
        return self.shop.transport.get((source, target), 0)

    def failures(self, machine: int) -> FailureProcess | None:
        return None


class SampledDurations(Durations):
    """The draws of one replication."""

    is_sampled = True

    def __init__(self, streams: Streams, replication: int) -> None:
        self._streams = streams
        self._replication = replication
        self._only = range(replication, replication + 1)
        self._shares: dict[tuple[str, int], Floats] = {}
        work, self._work_column = streams.work
        self._work: list[int] = work.draw(self._only)[0].tolist()
        if streams.shop.has_chances:
            self.fates = draw_fates(streams, self._only)[0]
        super().__init__(streams.shop.with_drift(list(self._drift(streams.shop))))

    def work(self, operation: int, machine: int, attempt: int = 0) -> int:
        if (column := self._work_column.get((operation, machine))) is None:
            return super().work(operation, machine)
        times = self.shop.operations[operation].random_times or {}
        return (
            self._draw(times[machine], "work", operation, attempt)
            if attempt
            else self._work[column]
        )

    def setup(self, operation: int, machine: int, before: int, attempt: int = 0) -> int:
        spec, step = self.shop.machines[machine], self.shop.operations[operation]
        length = super().setup(operation, machine, before)
        if not step.keeps_setup and (changeover := spec.random_setup(before, step.family)):
            length += self._draw(changeover, "setup", operation, attempt)
            length -= spec.setup_time(before, step.family)
        if step.setups and step.random_setups and machine in step.random_setups:
            length += self._draw(step.random_setups[machine], "setup", operation, attempt)
            length -= step.setups[machine]
        return length

    def travel(self, operation: int, source: int, target: int, attempt: int = 0) -> int:
        if distribution := self.shop.random_transport.get((source, target)):
            return self._draw(distribution, "travel", operation, attempt)
        return super().travel(operation, source, target)

    def failures(self, machine: int) -> FailureProcess | None:
        spec = self.shop.machines[machine]
        series = partial(self._streams.series, replication=self._replication)
        plans = [
            ServicePlan(plan, series(("maintenance", spec.id, number), plan.duration))
            for number, plan in enumerate(spec.maintenance)
        ]
        if spec.failures is None:
            never = repeat(NEVER)
            return (
                FailureProcess(never, never, counts_elapsed=False, plans=plans) if plans else None
            )
        return FailureProcess(
            series(("uptime", spec.id), spec.failures.uptime),
            series(("repair", spec.id), spec.failures.repair),
            counts_elapsed=spec.failures.clock == "elapsed",
            plans=plans,
        )

    def _draw(self, time: RandomTime, purpose: str, operation: int, attempt: int) -> int:
        streams, key = self._streams, (purpose, attempt)
        if key not in self._shares:
            self._shares[key] = streams.shares(
                purpose, self._only, streams.operation_keys, attempt
            )[0]
        return int(streams.ticks(time.quantile(self._shares[key][operation])))

    def _drift(self, shop: Shop) -> Iterator[int]:
        """Yield how far each job's drawn arrival lies from the planned one."""
        for job in shop.scenario.jobs:
            yield 0
            if job.copies > 1:
                gaps = self._streams.series(("gap", job.id), job.interarrival, self._replication)
                planned_gap = shop.clock.ticks(planned(job.interarrival))
                yield from accumulate(next(gaps) - planned_gap for _ in range(job.copies - 1))

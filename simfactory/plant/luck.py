"""How long things take in one run: as planned, or as drawn."""

from dataclasses import replace

from simfactory.model.distribution import Distribution, Floats, RandomTime, planned
from simfactory.model.shop import Shop
from simfactory.plant.streams import Streams
from simfactory.plant.wear import Wear


class Luck:
    """Every duration is the planned one, and nothing fails."""

    is_sampled = False

    def __init__(self, shop: Shop) -> None:
        self.shop = shop

    def work(self, operation: int, machine: int) -> int:
        return self.shop.operations[operation].times[machine]

    def setup(self, operation: int, machine: int, before: int) -> int:
        return self.shop.setup_time(machine, before, operation)

    def travel(self, operation: int, source: int, target: int) -> int:
        return self.shop.transport.get((source, target), 0)

    def wear(self, machine: int) -> Wear | None:
        return None


class SampledLuck(Luck):
    """The draws of one replication."""

    is_sampled = True

    def __init__(self, streams: Streams, replication: int) -> None:
        self._streams = streams
        self._replication = replication
        self._only = range(replication, replication + 1)
        self._shares: dict[str, Floats] = {}
        work, self._work_column = streams.work
        self._work: list[int] = work.draw(self._only)[0].tolist()
        super().__init__(self._with_drawn_arrivals(streams.shop))

    def work(self, operation: int, machine: int) -> int:
        column = self._work_column.get((operation, machine))
        return super().work(operation, machine) if column is None else self._work[column]

    def setup(self, operation: int, machine: int, before: int) -> int:
        if distribution := self.shop.random_setup(machine, before, operation):
            return self._draw(distribution, "setup", operation)
        return super().setup(operation, machine, before)

    def travel(self, operation: int, source: int, target: int) -> int:
        if distribution := self.shop.random_transport.get((source, target)):
            return self._draw(distribution, "travel", operation)
        return super().travel(operation, source, target)

    def wear(self, machine: int) -> Wear | None:
        spec = self.shop.machines[machine]
        if spec.failures is None:
            return None
        return Wear(
            self._streams.series(("uptime", spec.id), spec.failures.uptime, self._replication),
            self._streams.series(("repair", spec.id), spec.failures.repair, self._replication),
            counts_elapsed=spec.failures.clock == "elapsed",
        )

    def _draw(self, distribution: RandomTime, purpose: str, operation: int) -> int:
        streams = self._streams
        if purpose not in self._shares:
            self._shares[purpose] = streams.shares(purpose, self._only, streams.operation_keys)[0]
        return int(streams.ticks(distribution.quantile(self._shares[purpose][operation])))

    def _with_drawn_arrivals(self, shop: Shop) -> Shop:
        """Move each copy's dates by how far its drawn arrival lies from the planned one."""
        if not any(isinstance(job.interarrival, Distribution) for job in shop.scenario.jobs):
            return shop
        jobs, operations, first = list(shop.jobs), list(shop.operations), 0
        for source in shop.scenario.jobs:
            gaps = self._streams.series(("gap", source.id), source.interarrival, self._replication)
            planned_gap, drift = shop.clock.ticks(planned(source.interarrival)), 0
            for position in range(first + 1, first + source.copies):
                drift += next(gaps) - planned_gap
                job = jobs[position]
                jobs[position] = replace(
                    job,
                    release=max(0, job.release + drift),
                    due=None if job.due is None else job.due + drift,
                    deadline=None if job.deadline is None else job.deadline + drift,
                )
                for k, listed in zip(job.operations, source.operations, strict=True):
                    if listed.release is not None:
                        release = max(0, operations[k].release + drift)
                        operations[k] = replace(operations[k], release=release)
            first += source.copies
        return replace(shop, jobs=jobs, operations=operations)

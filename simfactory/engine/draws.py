"""Draws all that a batch of replications could need, from the streams that the plant uses."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np

from simfactory.engine.layout import Batch
from simfactory.model.distribution import Distribution, RandomTime, planned
from simfactory.model.fates import Fate, draw_fates
from simfactory.model.records import Links, table
from simfactory.model.shop import NEVER, NOTHING, Shop, ShopOperation
from simfactory.model.streams import OperationDraws, Streams
from simfactory.model.trace import Ints


class Draws:
    """Gives a column to each random time of each operation. Without streams, all goes as planned.

    Which changeover or which way an operation will have shows only in the run, so each that is
    random gets a column. They come from the operation's one draw for that purpose.
    """

    def __init__(self, shop: Shop, streams: Streams | None) -> None:
        self.shop = shop
        self.streams = streams
        self.links = Links()
        self.routes: dict[str, object] = dict.fromkeys(_COLUMN_FIELDS, NOTHING)
        """The columns of `Route` that say where the draws are."""
        self._columns: dict[tuple[str, int, RandomTime], int] = {}
        self._sources: list[tuple[OperationDraws, Ints]] = []
        if streams is not None:
            self._lay_out(streams)

    def _column(self, purpose: str, operation: int, time: RandomTime | None) -> int:
        key = (purpose, operation, time)
        return self._columns.setdefault(key, len(self._columns)) if time else NOTHING  # type: ignore[arg-type]

    def _lay_out(self, streams: Streams) -> None:
        shop = self.shop
        options = [(k, step, m) for k, step in enumerate(shop.operations) for m in step.times]
        for field, purpose, times in (
            ("work_column", "work", "random_times"),
            ("lot_setup_column", "setup", "random_setups"),
        ):
            self.routes[field] = [
                self._column(purpose, k, own.get(m)) if (own := getattr(step, times)) else NOTHING
                for k, step, m in options
            ]
        if any(spec.random_setups for spec in shop.machines):
            self.routes["changeover_columns"] = list(self._changeovers(options))
        if shop.random_transport:
            self.routes |= self.links.ranges("travel", (self._ways(k, m) for k, _, m in options))
        for purpose in ("work", "setup", "travel"):
            own = {key[1:]: column for key, column in self._columns.items() if key[0] == purpose}
            if own:
                columns = np.array(list(own.values()))
                self._sources.append((OperationDraws(streams, purpose, list(own)), columns))

    def _changeovers(self, options: list[tuple[int, ShopOperation, int]]) -> Iterator[int]:
        into: dict[tuple[int, int], list[Distribution | None]] = {}
        for machine, spec in enumerate(self.shop.machines):
            for pair in sorted(spec.setups) if spec.random_setups else ():
                into.setdefault((machine, pair[1]), []).append(spec.random_setups.get(pair))
        for operation, step, machine in options:
            default = self.shop.machines[machine].random_setups.get(None)
            times = [*into.get((machine, step.family), ()), default]
            yield len(self.links) if any(times) else NOTHING
            self.links += (self._column("setup", operation, time) for time in times if any(times))

    def _ways(self, operation: int, target: int) -> list[int]:
        shop, step = self.shop, self.shop.operations[operation]
        job = shop.jobs[step.job]
        earlier = job.operations if job.routing == "any_order" or job.has_chances else step.after
        sources = sorted({machine for k in earlier for machine in shop.operations[k].times})
        ways = ((source, shop.random_transport.get((source, target))) for source in sources)
        return [n for m, time in ways if time for n in (m, self._column("travel", operation, time))]

    @property
    def width(self) -> int:
        return len(self._columns)

    def batch(self, replications: range, failures: int) -> Batch:
        """Return the draws, with so many for each machine's failures and maintenance."""
        shop, rows, fates = self.shop, len(replications), self._fates(replications)
        attempts = int(fates["attempt"].max(initial=0)) + 1
        lengths = np.empty((rows, attempts * self.width), np.int64)
        for attempt, (source, columns) in product(range(attempts), self._sources):
            lengths[:, attempt * self.width + columns] = source.draw(replications, attempt)
        drift = np.zeros((rows, len(shop.jobs)), np.int64)
        uptimes, repairs = np.full((2, rows, len(shop.machines), failures), NEVER)
        plans = [(m.id, *plan) for m in shop.machines for plan in enumerate(m.maintenance)]
        services = np.zeros((rows, len(plans), failures), np.int64)
        batch = Batch(lengths, drift, uptimes, repairs, services, fates)
        if self.streams is None:
            return batch
        block, first = self.streams.block, 0
        for job in shop.scenario.jobs:
            if isinstance(job.interarrival, Distribution) and job.copies > 1:
                gaps = block(("gap", job.id), job.interarrival, replications, range(job.copies - 1))
                excess = gaps - shop.clock.ticks(planned(job.interarrival))
                drift[:, first + 1 : first + job.copies] = excess.cumsum(axis=1)
            first += job.copies
        for machine, spec in enumerate(shop.machines):
            for name, drawn in (("uptime", uptimes), ("repair", repairs)) if spec.failures else ():
                time = getattr(spec.failures, name)
                drawn[:, machine] = block((name, spec.id), time, replications, range(failures))
        for row, (name, number, plan) in enumerate(plans):
            services[:, row] = block(
                ("maintenance", name, number), plan.duration, replications, range(failures)
            )
        return batch

    def _fates(self, replications: range) -> Any:
        if self.streams and self.shop.has_chances:
            return draw_fates(self.streams, replications)
        none: Any = table(Fate, 0)
        return none.reshape(len(replications), 0)


_COLUMN_FIELDS = ("work_column", "lot_setup_column", "changeover_columns")

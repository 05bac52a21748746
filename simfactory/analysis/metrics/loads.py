"""How full each batch was."""

from collections.abc import Iterator
from typing import NamedTuple

from simfactory.analysis.sequences import Sequences
from simfactory.model.trace import Trace


class BatchLoad(NamedTuple):
    machine: int
    rows: list[int]
    """Its lots. The first has the batch's setup and crews."""
    load: int
    """The sum of the orders' quantities, in parts of ``Shop.load_scale``."""
    capacity: int
    minimum: int
    """The machine's limits, or those of the first lot's operation."""

    @property
    def fill(self) -> float:
        return self.load / self.capacity


def batch_loads(trace: Trace) -> list[BatchLoad]:
    """Return all batches, those of one lot too, by machine and time."""
    return list(loads_in(Sequences(trace.shop, trace))) if trace.shop.has_batches else []


def loads_in(table: Sequences) -> Iterator[BatchLoad]:
    jobs = table.shop.jobs
    for machine, spec in enumerate(table.shop.machines):
        for rows in map(table.batch_of, table.lanes[machine].tolist()) if spec.capacity else ():
            load = sum(jobs[table.steps[row].job].load for row in rows)
            limits = table.steps[rows[0]].batch or (spec.capacity, spec.minimum)
            yield BatchLoad(machine, rows, load, *limits)

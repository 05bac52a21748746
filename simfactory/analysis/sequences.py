"""Which row follows which: on a machine, along a part's route, and by precedence."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from simfactory.analysis.activities import batches, label, steps_of
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, CrewNeeds, Shop
from simfactory.model.trace import Ints, Trace


class Sequences:
    """Arrays have an item for each row, but only those in ``order`` mean anything.

    The rows are those of a `Trace`, so row ``k`` is the first attempt at operation ``k``. A timed
    plan has no others.
    """

    def __init__(self, shop: Shop, source: Plan | Trace) -> None:
        self.shop = shop
        self._trace = trace = source if isinstance(source, Trace) else None
        self.order = order = np.asarray(source.order, np.int64)
        self.machine = machine = np.asarray(source.machine, np.int64)
        self.start = np.asarray(source.start, np.int64)
        self.batch = batch = source.batch if isinstance(source, Trace) else _batch_column(source)
        self._batches = batches(batch, order)
        self.operation = trace.operation if trace else np.arange(len(batch))
        self.steps = steps_of(shop, self.operation)
        self.rank = np.full(len(batch), NOTHING)
        self.rank[order] = np.arange(len(order))
        self.repeats: dict[int, list[int]] = {}
        """The further attempts of each job that has any."""
        for row in order[order >= len(shop.operations)].tolist():
            self.repeats.setdefault(self.steps[row].job, []).append(row)
        firsts = order[self.batch[order] == order]
        by_machine = firsts[np.argsort(machine[firsts], kind="stable")]
        cuts = np.searchsorted(machine[by_machine], np.arange(1, len(shop.machines)))
        self.lanes = np.split(by_machine, cuts)
        """Each machine's work in order. A batch is there once, by its first row."""
        previous = np.full(len(batch), NOTHING)
        for lane in self.lanes:
            previous[lane[1:]] = lane[:-1]
        self.previous = previous[self.batch]
        """The row before it in its machine's lane."""

    @cached_property
    def crews(self) -> list[CrewNeeds]:
        """A batch is worked by the crews of its first row."""
        return [self.steps[first].crews for first in self.batch.tolist()]

    @cached_property
    def came_from(self) -> Ints:
        """The row from whose machine the part comes; NOTHING if it comes from outside."""
        came_from = np.arange(len(self.machine)) - 1
        came_from[[job.operations.start for job in self.shop.jobs]] = NOTHING
        came_from[(self.rank[came_from] == NOTHING) | (self.rank == NOTHING)] = NOTHING
        came_from[len(self.shop.operations) :] = NOTHING
        for position, job in enumerate(self.shop.jobs):
            if job.routing != "sequence":
                came_from[job.operations.start : job.operations.stop] = NOTHING
            if job.routing == "any_order":
                route = self.rows_of(position)
                came_from[route[1:]] = route[:-1]
            elif job.routing == "sequence" and position in self.repeats:
                for earlier, row in pairwise(self.rows_of(position)):
                    # After an operation that is left out, the part still comes from outside.
                    if came_from[row] != NOTHING or row not in job.operations:
                        came_from[row] = earlier
        return came_from

    def batch_of(self, row: int) -> list[int]:
        """Return all rows of a row's batch, from its first."""
        return self._batches.get(self.batch[row], [row])

    def rows_of(self, job: int) -> list[int]:
        """Return a job's rows that are in the timetable, in its order."""
        firsts = (k for k in self.shop.jobs[job].operations if self.rank[k] != NOTHING)
        return sorted([*firsts, *self.repeats.get(job, ())], key=self.rank.__getitem__)

    def predecessors(self, row: int) -> list[int]:
        """Return the rows that must end first, looking through operations that are left out."""
        operation, job = int(self.operation[row]), self.steps[row].job
        pending = list(self._follows(operation))
        for other in pending:
            if self.rank[other] == NOTHING:
                pending += [k for k in self._follows(other) if k not in pending]
        earlier = [k for k in pending if self.rank[k] != NOTHING]
        if self.repeats:
            others = {self.steps[k].job for k in earlier} - {job}
            earlier += [k for other in others for k in self.repeats.get(other, ())]
            earlier += self._attempts_before(row, [operation, *pending], self.repeats.get(job, ()))
            earlier += [operation] * (row != operation)
        return earlier

    def _follows(self, operation: int) -> Sequence[int]:
        step = self.steps[operation]
        return step.after or [k for j in self.shop.jobs[step.job].after for k in self._last[j]]

    @cached_property
    def _last(self) -> dict[int, list[int]]:
        """For each job that another comes after, the operations that none of its own follows."""
        jobs = self.shop.jobs
        followed = {k for step in self.shop.operations for k in step.after}
        awaited = {earlier for job in jobs for earlier in job.after}
        return {j: [k for k in jobs[j].operations if k not in followed] for j in awaited}

    def rivals(self, row: int) -> list[int]:
        """Return the rows that started before it, and that it may not overlap."""
        step = self.steps[row]
        rows = [*step.exclusive, *self.repeats.get(step.job, ())]
        return self._attempts_before(row, step.exclusive, rows)

    def _attempts_before(
        self, row: int, operations: Sequence[int], among: Sequence[int]
    ) -> list[int]:
        started = (k for k in among if NOTHING < self.rank[k] < self.rank[row])
        return [k for k in started if self.operation[k] in operations]

    def label(self, row: int) -> str:
        return label(self._trace, row) if self._trace else self.shop.label(row)


def _batch_column(plan: Plan) -> Ints:
    batch = np.arange(len(plan.machine))
    for first, others in plan.batches.items():
        batch[list(others)] = first
    return batch

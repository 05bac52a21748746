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
        self.is_plan = trace is None
        self.order = order = np.asarray(source.order, np.int64)
        self.machine = machine = np.asarray(source.machine, np.int64)
        self.start = np.asarray(source.start, np.int64)
        self.batch = batch = source.batch if isinstance(source, Trace) else _batch_column(source)
        self._batches = batches(batch, order)
        self.operation = trace.operation if trace else np.arange(len(batch))
        self.steps = steps_of(shop, self.operation)
        self.rank = np.full(len(batch), NOTHING)
        self.rank[order] = np.arange(len(order))
        self.is_void = trace.is_void if trace else np.zeros(len(batch), bool)
        self.staffing = source.staffing if isinstance(source, Trace) else _staffing_column(source)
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
        crews = [step.crews for step in self.steps]
        for row in np.flatnonzero(self.staffing != NOTHING).tolist():
            crews[row] = self.steps[row].staffings[self.staffing[row]]
        return [crews[first] for first in self.batch.tolist()] if self._batches else crews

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
            elif job.routing == "sequence" and (job.has_chances or position in self.repeats):
                for earlier, row in pairwise(self.rows_of(position)):
                    # After an operation that is left out, the part still comes from outside.
                    passed_over = range(self.operation[earlier] + 1, self.operation[row])
                    if all(self.is_void[k] for k in passed_over):
                        came_from[row] = earlier
        return came_from

    @cached_property
    def feeders(self) -> dict[int, int]:
        """For each row that may begin on a first transfer lot, the row that hands it over."""
        if all(job.transfer_lots == 1 for job in self.shop.jobs):
            return {}
        firsts = self.order[self.order < len(self.shop.operations)].tolist()
        return {k: k - 1 for k in firsts if self.steps[k].overlaps and self.came_from[k] == k - 1}

    def never_starts(self, row: int) -> bool:
        """Whether the run came to a standstill with this row still to do."""
        return self._trace is not None and row in self._trace.waits

    def is_left_out(self, row: int) -> bool:
        """Whether a faulty schedule has no row for it that can be followed."""
        return self.rank[row] == NOTHING and not (self.is_void[row] or self.never_starts(row))

    def wait_origin(self, row: int) -> int:
        """Return the row from whose end its wait counts, or NOTHING."""
        wait = self.steps[row].wait
        if wait is None or wait.origin == NOTHING:
            return NOTHING
        job = self.steps[row].job
        if job not in self.repeats and not self.is_void[wait.origin]:
            return wait.origin if self.rank[wait.origin] != NOTHING else NOTHING
        earlier = (k for k in reversed(self.rows_of(job)) if self.rank[k] < self.rank[row])
        return next((k for k in earlier if self.operation[k] <= wait.origin), NOTHING)

    def wait_begin(self, row: int, ends: Ints) -> int | None:
        """Return the instant from which a row's wait counts, if it has one."""
        if (wait := self.steps[row].wait) is None or wait.origin == NOTHING:
            return wait.since if wait else None
        origin = self.wait_origin(row)
        return None if origin == NOTHING else int(ends[origin])

    def passed(self, operation: int) -> int:
        """Return the first attempt after which the lot was not sent back, or NOTHING."""
        job = self.steps[operation].job
        if job not in self.repeats and job not in self._stranded:
            return operation if self.rank[operation] != NOTHING else NOTHING
        for row, following in pairwise([*self.rows_of(job), self._stranded.get(job, NOTHING)]):
            goes_on = following == NOTHING or self.operation[following] > operation
            if self.operation[row] == operation and goes_on:
                return row
        return NOTHING

    @cached_property
    def _stranded(self) -> dict[int, int]:
        """For each job that was sent back and then stood still, the attempt that is due."""
        waits = self._trace.waits if self._trace else {}
        due = (row for row, wait in waits.items() if wait.reason != "precedence")
        return {self.steps[row].job: row for row in due if self.operation[row] != row}

    def for_units(self, row: int, amount: int, *, is_output: bool) -> int:
        """Return the share of a whole lot's amount for the units that enter or leave a row."""
        job = self.shop.jobs[self.steps[row].job]
        if not (self._trace and job.has_chances):
            return amount
        units = (self._trace.good if is_output else self._trace.quantity)[row]
        return int(amount * (units / float(job.listed.quantity)) + 0.5)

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


def _staffing_column(plan: Plan) -> Ints:
    staffing = np.full(len(plan.machine), NOTHING)
    staffing[list(plan.staffing)] = list(plan.staffing.values())
    return staffing


def _batch_column(plan: Plan) -> Ints:
    batch = np.arange(len(plan.machine))
    for first, others in plan.batches.items():
        batch[list(others)] = first
    return batch

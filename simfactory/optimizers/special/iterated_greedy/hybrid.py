"""A hybrid line, and the decoding of an order of the jobs into a schedule for it.

The first stage takes the jobs in the order. Each later stage takes them as they come.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.plan import Plan
from simfactory.model.records import aligned
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.flow_line import stages_of
from simfactory.optimizers.special.iterated_greedy.moves import Order

_NEARLY_SORTED = 32


class Hybrid(NamedTuple):
    """Machines are numbered stage by stage."""

    time: Ints
    """By job and machine; NOTHING where the machine is not for the job."""
    first_machine: Ints
    """By stage, with one more item to end the last."""
    release: Ints
    opens: Ints
    machine: Ints
    """The shop's own number for each machine."""
    keeps_order: bool
    is_uniform: bool
    """Every job takes time at every stage, the same on each machine, and all open at once."""
    is_mirrored: bool
    """Time runs backward, from the last stage to the first."""

    @property
    def stage_times(self) -> Ints:
        """By job and stage, the longest time; 0 where the job skips the stage."""
        return np.maximum.reduceat(self.time, self.first_machine[:-1], axis=1).clip(0)

    @property
    def is_reversible(self) -> bool:
        return not (self.release.any() or self.opens.any())

    def mirrored(self) -> "Hybrid":
        return self._replace(
            time=self.time[:, ::-1].copy(),
            first_machine=len(self.opens) - self.first_machine[::-1],
            machine=self.machine[::-1].copy(),
            is_mirrored=not self.is_mirrored,
        )


class Loading(NamedTuple):
    """What a decoding works on and leaves behind. Each thread needs its own."""

    queue: Ints
    """By stage, the jobs in the order in which it takes them."""
    chosen: Ints
    """By stage and job, the machine or NOTHING."""
    end: Ints
    """By stage and job."""
    ready: Ints
    rank: Ints
    """By job. Of two that arrive at once, the lower goes first."""
    free: Ints


def hybrid_of(shop: Shop) -> Hybrid:
    stages = stages_of(shop)
    machines = [machine for stage in stages for machine in stage]
    rows = [[NOTHING] * len(shop.machines) for _ in shop.jobs]
    for step in shop.operations:
        for machine, duration in step.times.items():
            rows[step.job][machine] = duration
    time = np.ascontiguousarray(np.array(rows)[:, machines])
    first = np.cumsum([0, *map(len, stages)])
    opens = np.array([shop.machines[machine].available_from for machine in machines])
    keeps_order = shop.scenario.same_order
    is_alike = (time == np.repeat(time[:, first[:-1]], np.diff(first), axis=1)).all()
    is_uniform = bool(is_alike and time.min() > 0 and not opens.any() and not keeps_order)
    release = np.array([job.release for job in shop.jobs])
    return Hybrid(time, first, release, opens, np.array(machines), keeps_order, is_uniform, False)


def new_loading(line: Hybrid) -> Loading:
    stages, (jobs, machines) = len(line.first_machine) - 1, line.time.shape
    shapes = ((stages, jobs), (stages, jobs), (stages, jobs), (jobs,), (jobs,), (machines,))
    return Loading(*(aligned(shape, np.int64) for shape in shapes))


def hybrid_plan(shop: Shop, line: Hybrid, order: Order) -> Plan:
    loading = new_loading(line)
    decode(line, order, loading)
    step = -1 if line.is_mirrored else 1
    next_operation = [iter(job.operations) for job in shop.jobs]
    operations, machines, named = [], [NOTHING] * len(shop.operations), line.machine.tolist()
    queues = loading.queue[::step, ::step].tolist()
    for queue, chosen in zip(queues, loading.chosen[::step].tolist(), strict=True):
        for job in queue:
            if chosen[job] != NOTHING:
                operations.append(next(next_operation[job]))
                machines[operations[-1]] = named[chosen[job]]
    return Plan(operations, machines)


@kernel(allocates=False)
def decode(line: Hybrid, order: Order, loading: Loading) -> int:
    """Return the makespan. An operation goes where it ends first, or else is free first."""
    ready, free, makespan = loading.ready, loading.free, 0
    for machine in range(len(free)):
        free[machine] = line.opens[machine]
    for position in range(len(order)):
        job = order[position]
        loading.queue[0, position], ready[job] = job, line.release[job]
        # On a uniform line, ties fall as they do in the lanes.
        loading.rank[job] = job if line.is_uniform else position
    for stage in range(len(loading.queue)):
        if stage:
            _line_up(line, loading, stage, len(order))
        for position in range(len(order)):
            job, chosen, earliest, idle_since = loading.queue[stage, position], NOTHING, NEVER, 0
            for machine in range(line.first_machine[stage], line.first_machine[stage + 1]):
                time = line.time[job, machine]
                end = NEVER if time == NOTHING else max(ready[job], free[machine]) + time
                wins = (end < earliest) | ((end == earliest) & (free[machine] < idle_since))
                chosen, earliest = machine if wins else chosen, min(end, earliest)
                idle_since = free[machine] if wins else idle_since
            loading.chosen[stage, job] = chosen
            if chosen != NOTHING:
                ready[job] = free[chosen] = loading.end[stage, job] = earliest
                makespan = max(makespan, earliest)
    return makespan


@kernel(allocates=False)
def _line_up(line: Hybrid, loading: Loading, stage: int, size: int) -> None:
    """Sort the jobs by arrival, by Shell's method: the stage before leaves most nearly in place."""
    queue, ready, rank = loading.queue[stage], loading.ready, loading.rank
    for position in range(size):
        queue[position] = loading.queue[stage - 1, position]
    gap = 0 if line.keeps_order else 1
    while 0 < gap < size // _NEARLY_SORTED:
        gap = 3 * gap + 1
    while gap:
        for position in range(gap, size):
            job, place = queue[position], position
            while place >= gap:
                other = queue[place - gap]
                if ready[other] < ready[job] + (rank[other] < rank[job]):
                    break
                queue[place], place = other, place - gap
            queue[place] = job
        gap //= 3

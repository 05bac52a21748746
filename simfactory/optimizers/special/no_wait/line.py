"""A no-wait line as arrays, and the timing of an order of its jobs."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.flow_line import stages_of
from simfactory.optimizers.special.no_wait.coverage import machines_of


class Line(NamedTuple):
    """The arrays have a row for each job, and a last one for the line's state at time 0.

    That row, the *origin*, is like a job that starts at 0 and holds each machine until it opens.
    Columns are machines in the direction of flow. Times count from the job's own start, and a
    skipped stage is a visit of no length.
    """

    enters: Ints
    leaves: Ints
    release: Ints
    """The job's earliest start, which allows for the releases of its operations."""


def plain_line(times: Ints, releases: Ints) -> Line:
    """Return the line with these times, by job and machine, and nothing else."""
    times = np.vstack([times, np.zeros_like(times[0])])
    leaves = times.cumsum(axis=1)
    return Line(leaves - times, leaves, np.append(releases, 0))


def machines_in_line(shop: Shop) -> list[int]:
    """Return the machines in use, in the direction of flow."""
    return [machine for (machine,) in stages_of(shop)]


def line_of(shop: Shop) -> Line:
    machines, cells = machines_in_line(shop), cells_of(shop)
    times = np.zeros((len(shop.jobs) + 1, len(machines)), np.int64)
    travel, releases = np.zeros_like(times), np.zeros_like(times)
    times[cells] = [sum(step.times.values()) for step in shop.operations]
    releases[cells] = shop.releases
    if shop.transport:
        legs = zip(pairwise(machines_of(shop)), shop.operations[1:], strict=True)
        travel[cells] = [0, *(shop.transport.get(leg, 0) * bool(to.after) for leg, to in legs)]
    leaves = (travel + times).cumsum(axis=1)
    enters = leaves - times
    leaves[-1] = [shop.machines[machine].available_from for machine in machines]
    return Line(enters, leaves, (releases - enters).max(axis=1))


def cells_of(shop: Shop) -> tuple[Ints, Ints]:
    """Return each operation's row and column in the line's arrays."""
    column = {machine: position for position, machine in enumerate(machines_in_line(shop))}
    rows = [step.job for step in shop.operations]
    return np.array(rows), np.array([column[machine] for machine in machines_of(shop)])


def starts_after(delays: Ints, releases: Ints) -> Ints:
    """Return the earliest starts of jobs that each keep a delay behind the one before."""
    path = delays.cumsum()
    starts: Ints = path + np.maximum.accumulate(np.maximum(releases - path, 0))
    return starts


def starts_of(line: Line, order: Ints) -> Ints:
    """Return when each job of the order starts, setups aside: the paper's equations 4 to 6."""
    before = np.append(-1, order[:-1])
    delays = (line.leaves[before] - line.enters[order]).max(axis=1)
    return starts_after(delays, line.release[order])


def earliest_starts(shop: Shop, line: Line, order: Ints) -> Ints:
    """Do the work of `starts_of`, more slowly, with skipped stages and setups too."""
    machine, offset = machines_of(shop), line.enters[cells_of(shop)].tolist()
    free = [each.available_from for each in shop.machines]
    family = [each.initial_family for each in shop.machines]
    starts = []
    for job in order.tolist():
        visits = [(machine[k], offset[k], shop.operations[k]) for k in shop.jobs[job].operations]
        start = int(line.release[job])
        for m, enters, step in visits:
            setup = shop.machines[m].setup_time(family[m], step.family)
            start = max(start, free[m] + setup - enters)
        for m, enters, step in visits:
            free[m], family[m] = start + enters + step.times[m], step.family
        starts.append(start)
    return np.array(starts)


def timed_plan(shop: Shop, line: Line, order: Ints, starts: Ints) -> Plan:
    """Return the plan in which the jobs of the order begin at these times."""
    cells = cells_of(shop)
    start = line.enters[cells] + starts[order.argsort()][cells[0]]
    rows = (operation for job in order.tolist() for operation in shop.jobs[job].operations)
    return Plan.timed(shop, machines_of(shop), start.tolist(), rows=rows)

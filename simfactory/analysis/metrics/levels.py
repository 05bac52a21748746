"""How many parts are in each store, and in the plant, over time."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from simfactory.analysis.activities import per_job
from simfactory.analysis.metrics.objectives import completions
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints, Trace


class StoreLevels(NamedTuple):
    machine: int
    side: Literal["input", "output"]
    capacity: int | None
    time: Ints
    level: Ints
    """Holds from its time until the next."""


def store_levels(trace: Trace, *, only_finite: bool = False) -> Iterator[StoreLevels]:
    by_machine = np.argsort(trace.machine, kind="stable")
    cuts = np.searchsorted(trace.machine[by_machine], np.arange(len(trace.shop.machines) + 1))
    for machine, spec in enumerate(trace.shop.machines):
        here = by_machine[cuts[machine] : cuts[machine + 1]]
        if spec.input_store is not None or not only_finite:
            steps = _count(trace.arrival[here], trace.loaded[here])
            yield StoreLevels(machine, "input", spec.input_store, *steps)
        if spec.output_store is not None or not only_finite:
            steps = _count(trace.departure[here], trace.cleared[here])
            yield StoreLevels(machine, "output", spec.output_store, *steps)


def entries(trace: Trace) -> Ints:
    """Return when each job first came onto a machine. If it never did, that is its completion."""
    entry = per_job(trace, np.minimum, np.where(trace.loaded == NOTHING, NEVER, trace.loaded))
    return np.where(entry == NEVER, completions(trace), entry) if NEVER in entry else entry


def work_in_progress(trace: Trace) -> tuple[Ints, Ints]:
    """Return the times at which the number of jobs in the plant changes, and that number."""
    return _count(entries(trace), completions(trace))


def _count(enters: Ints, leaves: Ints) -> tuple[Ints, Ints]:
    enters, leaves = np.sort(enters[enters != NOTHING]), np.sort(leaves[leaves != NOTHING])
    times = np.sort(np.concatenate([[0], enters, leaves]))
    level = np.searchsorted(enters, times, "right") - np.searchsorted(leaves, times, "right")
    changes = np.diff(level, prepend=NOTHING) != 0
    return times[changes], level[changes]

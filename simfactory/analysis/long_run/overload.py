"""Finds the queues that grow without end, and the machines that cause them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.analysis.long_run.figures import MACHINE_STATES
from simfactory.analysis.long_run.sums import Sums
from simfactory.model.distribution import Floats
from simfactory.model.scenario import Scenario

BLOCKS = 20
_FEWEST_BLOCKS = 8
_LEVEL = 0.997
_LEAST_GROWTH = 5
# A queue that is only filling up grows at most as the square root of time, so by 0.41 times as
# much in a run's second half as in its first. An overloaded one grows by as much.
_SECOND_HALF = 0.5
# Where no machine is full, the queue is all the evidence, so it has to be plainer.
_LEAST_GROWTH_ALONE, _SECOND_HALF_ALONE = 20, 0.7
_FULL = 0.97


class GrowingQueue(NamedTuple):
    machine: int
    """The listed machine that the lots wait for."""
    growth: float
    """In lots for each tick."""
    load: float | None
    """The work that comes for it as a share of its open hours; None unless it is kept busy."""


def busy_shares(sums: Sums, scenario: Scenario) -> Floats:
    """Return the share of each machine's open hours in which it could not take other work.

    A blocked machine is not counted as busy, as it waits for another. Unlimited ones have 0.
    """
    total = sums.batched(1)
    copies = np.array([0 if each.unlimited else each.copies for each in scenario.machines])
    open_time = total.span * copies - total.machine("off_shift")[0]
    busy = sum(total.machine(k)[0] for k in MACHINE_STATES if k not in ("blocked", "off_shift"))
    return np.where(open_time > 0, busy / np.maximum(open_time, 1), 0)


def growing_queues(periods: Sums, scenario: Scenario) -> list[GrowingQueue]:
    """Return them with the fastest first. ``periods`` may be the means of replications."""
    blocks = periods.batched(BLOCKS)
    if len(blocks) < _FEWEST_BLOCKS:
        return []
    queue, half = blocks.level(blocks.machine("queued")), len(blocks) // 2
    late = blocks[half:]
    busy, pace = busy_shares(late, scenario), late.machine("lots").sum(axis=0) / late.span.sum()
    growth = (queue[-1] - queue[half - 1]) / late.span.sum()
    # Weekends make a queue swing from one block to the next, and longer blocks even that out.
    coarse = periods.batched(_FEWEST_BLOCKS)
    is_growing = grows(queue) | grows(coarse.level(coarse.machine("queued")))
    is_full = (busy > _FULL) & is_growing
    is_held_up = grows(queue, _LEAST_GROWTH_ALONE, _SECOND_HALF_ALONE)
    found = []
    for machine in np.flatnonzero(is_full | is_held_up).tolist():
        load = None
        if is_full[machine] and pace[machine]:
            load = float(busy[machine] * (1 + growth[machine] / pace[machine]))
        found.append(GrowingQueue(machine, float(growth[machine]), load))
    return sorted(found, key=lambda each: -each.growth)


def grows(
    level: Floats, least: float = _LEAST_GROWTH, second_half: float = _SECOND_HALF
) -> NDArray[np.bool_]:
    """Return for each column whether it rises by more than chance would, and keeps rising."""
    from scipy.special import stdtrit

    steps = np.diff(level, axis=0)
    half = len(steps) // 2
    error = steps.std(axis=0, ddof=1) / np.sqrt(len(steps))
    is_sure = steps.mean(axis=0) > stdtrit(len(steps) - 1, _LEVEL) * error
    keeps_on = steps[half:].mean(axis=0) > second_half * steps[:half].mean(axis=0)
    return np.asarray(is_sure & keeps_on & (steps.sum(axis=0) >= least))

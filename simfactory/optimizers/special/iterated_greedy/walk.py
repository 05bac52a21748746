"""The iterated greedy loop, in steps so small that it can pause at any size of line."""

import math
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, shuffle, uniform
from simfactory.compiled.routines import by_class
from simfactory.model.records import aligned, record
from simfactory.model.shop import NEVER
from simfactory.optimizers.special.iterated_greedy import blocking, neighbours, recurrence, taillard
from simfactory.optimizers.special.iterated_greedy.moves import Order, shift

Evaluator = taillard.Taillard | blocking.Blocking | recurrence.Recurrence | neighbours.Neighbours


class Settings(NamedTuple):
    removed_jobs: int
    temperature: float
    """At the start, in the objective's steps."""
    picks: int
    """How many jobs the evaluator tries in one step."""
    polishes_partial: bool
    """Whether a local search comes between taking jobs out and putting them back."""


class Status:
    placed: int
    """The jobs of the trial up to here are placed. The others wait for their turn."""
    untried: int
    """What is left of the local search, in jobs."""
    cursor: int
    trial_value: int
    current_value: int
    best_value: int
    iterations: int
    temperature: float


class Walk(NamedTuple):
    status: Status
    settings: Settings
    trial: Order
    current: Order
    best: Order
    positions: Order
    """The positions of the trial, in the order in which the local search picks them."""
    rng: Rng


def new_walk(jobs: int, settings: Settings, rng: Rng) -> Walk:
    trial, current, best, positions = (aligned((jobs,), np.int64) for _ in range(4))
    walk = Walk(record(Status), settings, trial, current, best, positions, rng)
    walk.status.best_value = NEVER
    return walk


def begin(walk: Walk, order: Order, placed: int) -> None:
    """Go on from an order. Its jobs after the first ``placed`` are inserted one by one (NEH)."""
    status = walk.status
    walk.trial[:] = order
    status.placed = status.untried = placed
    status.cursor = 0
    status.trial_value = status.current_value = NEVER


relocate = by_class(
    {
        taillard.Taillard: taillard.relocate,
        blocking.Blocking: blocking.relocate,
        recurrence.Recurrence: recurrence.relocate,
        neighbours.Neighbours: neighbours.relocate,
    }
)
"""Makes the best move that the evaluator finds, which is never for the worse.

Returns the value of the order. A new job is the last one, and is the only pick.
"""


@kernel(allocates=False)
def advance(walk: Walk, evaluator: Evaluator, steps: int, iterations: int, bound: int) -> None:
    """Take some steps, or fewer if the count of iterations or the bound is reached."""
    status, jobs = walk.status, len(walk.trial)
    for _ in range(steps):
        if status.placed == jobs and status.untried <= 0:
            _accept_or_not(walk)
            _take_out(walk)
        if status.iterations >= iterations or status.best_value <= bound:
            return
        is_new = status.untried <= 0
        first, last = _add_job(walk) if is_new else _next_picks(walk)
        picks = walk.positions[first:last]
        value = relocate(evaluator, walk.trial[: status.placed], picks, is_new, walk.rng)
        is_due = status.placed == jobs if is_new else value < status.trial_value
        status.untried = status.placed if is_due else status.untried - len(picks)
        status.trial_value = value
        if status.placed == jobs and value < status.best_value:
            status.best_value = value
            _copy(walk.trial, walk.best)


@kernel(allocates=False)
def _add_job(walk: Walk) -> tuple[int, int]:
    walk.positions[0] = walk.status.placed
    walk.status.placed += 1
    walk.status.cursor = 0
    return 0, 1


@kernel(allocates=False)
def _next_picks(walk: Walk) -> tuple[int, int]:
    status = walk.status
    if status.cursor == 0:
        for position in range(status.placed):
            walk.positions[position] = position
        shuffle(walk.rng, walk.positions[: status.placed])
    last = min(status.cursor + walk.settings.picks, status.placed)
    status.cursor = last % status.placed
    return max(0, last - walk.settings.picks), last


@kernel(allocates=False)
def _accept_or_not(walk: Walk) -> None:
    status = walk.status
    status.iterations += 1
    tolerance = -status.temperature * math.log(1.0 - uniform(walk.rng))
    if status.trial_value - status.current_value <= tolerance:
        status.current_value = status.trial_value
        _copy(walk.trial, walk.current)
    else:
        _copy(walk.current, walk.trial)


@kernel(allocates=False)
def _take_out(walk: Walk) -> None:
    status = walk.status
    for _ in range(min(walk.settings.removed_jobs, status.placed)):
        shift(walk.trial, below(walk.rng, status.placed), status.placed - 1)
        status.placed -= 1
    status.untried = status.placed if walk.settings.polishes_partial else 0
    status.trial_value, status.cursor = NEVER, 0


@kernel(allocates=False)
def _copy(source: Order, target: Order) -> None:
    for position in range(len(source)):
        target[position] = source[position]

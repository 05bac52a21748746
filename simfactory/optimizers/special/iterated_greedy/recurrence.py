"""Insertions on a serial line under any objective, with setups and finite stores.

Each lane puts the job at another position, and runs the line from there to its end.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.lanes import (
    WIDTH,
    Lanes,
    Numbers,
    load,
    maximum,
    spread,
    store,
    where,
)
from simfactory.compiled.rng import Rng, below
from simfactory.model.shop import NEVER, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.special.iterated_greedy.moves import (
    Order,
    narrowest,
    new_lanes,
    shift,
    whole,
)
from simfactory.optimizers.special.iterated_greedy.serial import Serial

_LATEST, _WEIGHTED, _COUNTED, _SETUPS = range(4)
_NEARBY = WIDTH


class Recurrence(NamedTuple):
    """A line and one thread's workspace. Row p of the workspace is the state before position p."""

    measure: int
    offset: int
    has_setups: bool
    has_stores: bool
    is_local: bool
    """Whether a job that has a position is only tried near it."""
    time: Numbers
    release: Numbers
    due: Numbers
    weight: Numbers
    setup: Numbers
    kind: Ints
    needs_part: Ints
    places: Ints
    end: Numbers
    """By row and machine, when the last job ended."""
    loaded: Numbers
    """Likewise, when it came onto the machine."""
    total: Numbers
    """By row."""
    lane: Numbers
    value: Numbers


def new_recurrence(line: Serial, shop: Shop, objective: str) -> Recurrence:
    jobs, machines = line.time.shape
    measure, due, weight, offset = _measure(shop, objective, line.horizon)
    largest = (line.horizon + 1) * (max(1, sum(weight)) if measure == _WEIGHTED else 2)
    kind = narrowest(max(largest, line.horizon * machines, jobs + WIDTH), np.int32)
    end = new_lanes(kind, jobs + 1, machines)
    end[0] = line.opens[:, None]
    given = (line.time, line.release, due, weight, line.setup)
    time, release, dues, weights, setup = (np.array(each, kind, order="C") for each in given)
    return Recurrence(
        measure,
        offset,
        line.has_setups,
        line.has_stores,
        measure == _WEIGHTED and not line.has_setups,
        time,
        release,
        dues,
        weights,
        setup,
        line.kind,
        line.needs_part,
        line.places,
        end,
        new_lanes(kind, jobs + 1 if line.has_stores else 1, machines),
        new_lanes(kind, jobs + 1),
        np.arange(WIDTH, dtype=kind),
        new_lanes(kind),
    )


def _measure(shop: Shop, objective: str, horizon: int) -> tuple[int, list[int], list[int], int]:
    """Return how lateness adds up, due dates within the horizon, weights, and what to add."""
    jobs = shop.jobs
    zeros, ones = [0] * len(jobs), [1] * len(jobs)
    plain = {"makespan": _LATEST, "total_completion": _WEIGHTED, "total_setup": _SETUPS}
    if objective in plain:
        return plain[objective], zeros, ones, 0
    dues = [NEVER if job.due is None else job.due for job in jobs]
    if objective == "max_lateness":
        return _LATEST, [min(due - min(dues), horizon) for due in dues], ones, -min(dues)
    within = [min(max(due, -1), horizon) for due in dues]
    if objective == "tardy_jobs":
        return _COUNTED, within, ones, 0
    weights = [job.weight * (due < horizon) for job, due in zip(jobs, dues, strict=True)]
    overdue = sum(weight * max(0, -1 - due) for weight, due in zip(weights, dues, strict=True))
    return _WEIGHTED, within, weights, overdue


@kernel(allocates=False)
def relocate(line: Recurrence, order: Order, picks: Order, is_new: bool, rng: Rng) -> int:
    """Move the job at the first picked position to its best position, and return the value."""
    source, last = picks[0], len(order) - 1
    low, high = 0, last
    if line.is_local and not is_new:
        low = max(0, min(source - _NEARBY // 2, last + 1 - _NEARBY))
        high = min(last, low + _NEARBY - 1)
    shift(order, source, last)
    best, target, ties, known = NEVER, last, 0, whole(0)
    # The latest positions go first: on the way there, they leave the rows that the others need.
    for first in range(high - (high - low) % WIDTH, low - 1, -WIDTH):
        _try_positions(line, order, first, min(known, first))
        known = first
        for lane in range(min(WIDTH, high + 1 - first)):
            if line.value[lane] < best:
                best, ties = line.value[lane], 0
            if line.value[lane] == best:
                ties += 1
                if below(rng, ties) == 0:
                    target = first + lane
    shift(order, last, target)
    return best + line.offset


@kernel(allocates=False)
def _try_positions(line: Recurrence, order: Order, first: int, known: int) -> None:
    """Evaluate the last job at the positions from ``first`` on. Rows up to ``known`` are ready."""
    job, none, target = order[-1], len(line.setup) - 1, load(line.lane, 0) + first
    time, setups, kind = line.time, line.setup, line.kind
    total = load(line.total, known)
    for position in range(known, len(order)):
        here, before = order[position], order[max(position - 1, 0)]
        ahead, placed, follows = position < target, target == position, target == position - 1
        kind_here, kind_before, own_kind = kind[here], kind[before], kind[job]
        last_kind = kind_before if position else none
        earlier_kind = kind[order[position - 2]] if position > 1 else none
        # Without stores no row is read twice, so the lanes can stay in the processor's cache.
        row = position if line.has_stores else min(position, first + 1)
        next_row = position + 1 if line.has_stores else min(position + 1, first + 1)
        end = _by_lane(line.release, ahead, placed, here, job, before)
        for machine in range(len(line.places)):
            free = load(line.end, (row, machine))
            if position > line.places[machine]:
                # The last job left the machine when a place came free behind it.
                made_room = position - line.places[machine]
                free = maximum(free, load(line.loaded, (made_room, machine + 1)))
            loaded = start = maximum(end, free)
            if line.has_setups:
                setup = where(
                    follows,
                    spread(setups, (own_kind, kind_before, machine)),
                    spread(setups, (earlier_kind, kind_before, machine)),
                )
                setup = where(placed, spread(setups, (last_kind, own_kind, machine)), setup)
                setup = where(ahead, spread(setups, (last_kind, kind_here, machine)), setup)
                if line.needs_part[machine]:
                    start = loaded + setup
                else:
                    loaded = start = maximum(end, free + setup)
                if line.measure == _SETUPS:
                    total = total + setup
            work = where(placed, spread(time, (job, machine)), spread(time, (before, machine)))
            end = start + where(ahead, spread(time, (here, machine)), work)
            store(line.end, (next_row, machine), end)
            if line.has_stores:
                store(line.loaded, (next_row, machine), loaded)
        late = maximum(end - _by_lane(line.due, ahead, placed, here, job, before), 0)
        if line.measure == _LATEST:
            total = maximum(total, late)
        elif line.measure == _WEIGHTED:
            total = total + late * _by_lane(line.weight, ahead, placed, here, job, before)
        elif line.measure == _COUNTED:
            total = where(late == 0, total, total + 1)
        store(line.total, next_row, total)
    store(line.value, 0, total)


@kernel(allocates=False)
def _by_lane(
    by_job: Numbers, ahead: Lanes, placed: Lanes, here: int, job: int, before: int
) -> Lanes:
    """Return the figure of the job that each lane has at a position."""
    return where(
        ahead, spread(by_job, here), where(placed, spread(by_job, job), spread(by_job, before))
    )

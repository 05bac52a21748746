"""Simulated annealing whose move removes a few jobs and places them again, while the rest stay.

The cost is the objective plus a *pressure*: the ends of the jobs, weighted by their work. Without
it, most moves would leave the objective as it is, and gaps would never travel to the end. The
objective is counted in units of its mean change in a move, so one temperature suits them all.
"""

import math
from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.compiled.routines import by_reference, inlined
from simfactory.model.distribution import Floats
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bookings import put
from simfactory.optimizers.common.scoring import score
from simfactory.optimizers.special.timetabling.placement import (
    first_open,
    place,
    released_at,
    unbook,
)
from simfactory.optimizers.special.timetabling.timetable import (
    Booking,
    Timetable,
    changed,
    seek,
    undo,
)

MOST_REMOVED = 12
_MOST_NEIGHBOURS = 5
# Shares of the moves that swap two jobs from anywhere, and of the jobs that may go to the very end.
_SWAP_SHARE, _UNLIMITED_SHARE = 0.1, 0.03
# How far from its old start a job is placed, in mean lengths of a job.
_EARLIER, _LATER = 2.5, 2
_ROWS_PER_COPY = 300


class Removed:
    job: int
    start: int
    """Near where it is to start."""
    end: int
    turn: float
    """The lowest is placed first."""


class Scores:
    excess: float
    value: float


class Walk(NamedTuple):
    movable: Ints
    pressure: Floats
    """For each job, the cost of ending a tick later."""
    mean_length: int
    """The mean work of a job."""
    mean_time: float
    """That of an operation."""
    minds_earliness: bool
    removed: Table[Removed]
    best: Table[Booking]
    best_score: Table[Scores]
    unit: Floats
    """The mean change of the objective in the moves that change it, and how many there were."""
    rng: Rng


@inlined
def _add(timetable: Timetable, removed: Table[Removed], count: int, row: int) -> int:
    """Add the job of a booking to those removed, if it is new and can move. Return their number."""
    if not 0 <= row < len(timetable.steps):
        return count
    index = timetable.steps[row].job
    job = timetable.jobs[index]
    for position in range(count):
        if removed[position].job == index:
            return count
    if first_open(timetable, job) == job.steps_to:
        return count
    entry = removed[count]
    entry.job, entry.end = index, timetable.completion[index]
    entry.start = timetable.bookings[job.steps_from].start
    return count + 1


@inlined
def _ruin(timetable: Timetable, walk: Walk) -> int:
    """Remove a job and some that are in its way. Return their number, or 0 if it grew too large."""
    removed, rng, bookings, count = walk.removed, walk.rng, timetable.bookings, 0
    for _ in range(1 + (uniform(rng) < _SWAP_SHARE)):
        job = timetable.jobs[walk.movable[below(rng, len(walk.movable))]]
        count = _add(timetable, removed, count, job.steps_from)
    if count == 2:
        removed[0].start, removed[1].start = removed[1].start, removed[0].start
    for _ in range(below(rng, _MOST_NEIGHBOURS + 1)):
        entry = removed[below(rng, count)]
        job = timetable.jobs[entry.job]
        operation = job.steps_from + below(rng, job.steps_to - job.steps_from)
        step = timetable.steps[operation]
        choice = step.options_from + below(rng, step.options_to - step.options_from)
        machine = timetable.options[choice].machine
        time = entry.start + bookings[operation].start - bookings[job.steps_from].start
        time += int((3 * uniform(rng) - 1.5) * walk.mean_time)
        count = _add(timetable, removed, count, seek(timetable, machine, max(time, 0)))
    position = 0
    while position < count:
        job = timetable.jobs[removed[position].job]
        first = first_open(timetable, job)
        if first > job.steps_from:
            changed(timetable, first - 1).leaves = bookings[first - 1].end
        for operation in range(first, job.steps_to):
            # A booking whose new setup does not fit has to go as well.
            count = _add(timetable, removed, count, unbook(timetable, operation))
            if count == MOST_REMOVED:
                return 0
        timetable.completion[removed[position].job] = NOTHING
        position += 1
    return count


@inlined
def _recreate(timetable: Timetable, walk: Walk, count: int) -> bool:
    """Place the removed jobs again near their starts, and return whether all found a place."""
    removed, rng, length = walk.removed, walk.rng, walk.mean_length
    timetable.state[0].time_weight = math.exp(4 * uniform(rng) - 2)
    noise = walk.mean_time * uniform(rng)
    for position in range(count):
        removed[position].turn = removed[position].start + 2 * length * uniform(rng)
    for _ in range(count):
        entry, turn = removed[0], math.inf
        for position in range(count):
            other = removed[position]
            if other.turn < turn and released_at(timetable, timetable.jobs[other.job]) != NEVER:
                entry, turn = other, other.turn
        job, entry.turn = timetable.jobs[entry.job], math.inf
        earliest = entry.start - int(_EARLIER * length * (uniform(rng) - 0.1))
        latest = entry.start + _LATER * length if uniform(rng) > _UNLIMITED_SHARE else NEVER
        if walk.minds_earliness and job.due != NEVER and below(rng, 2):
            earliest, latest = entry.start + job.due - entry.end, NEVER
        first = timetable.steps[job.steps_from].options_from
        for choice in range(first, timetable.steps[job.steps_to - 1].options_to):
            timetable.surcharge[choice] = noise * uniform(rng)
        if not place(timetable, entry.job, earliest, latest):
            return False
    return True


@inlined
def _score(timetable: Timetable) -> tuple[float, float]:
    timetable.state[0].effort += len(timetable.jobs) // 10
    total_setup = timetable.state[0].total_setup
    return score(timetable.criteria, timetable.jobs, timetable.completion, total_setup)


@kernel(allocates=False)
def anneal(fields: Timetable, walk: Walk, temperature: float, until: int) -> None:
    """Make moves until the effort is reached, and keep the best timetable in the walk."""
    timetable, best, unit = by_reference(fields), walk.best_score[0], walk.unit
    state, bookings = timetable.state[0], timetable.bookings
    (excess, value), moves = _score(timetable), len(bookings)
    while True:
        # Copying a large timetable costs more than a move, so it waits for some of them.
        is_due = moves * _ROWS_PER_COPY >= len(bookings) or state.effort >= until
        if is_due and (excess, value) < (best.excess, best.value):
            best.excess, best.value, moves = excess, value, 0
            for row in range(len(bookings)):
                put(walk.best, row, bookings[row])
        if state.effort >= until:
            return
        state.logged, state.effort, moves = 0, state.effort + 10, moves + 1
        count = _ruin(timetable, walk)
        if count and _recreate(timetable, walk, count):
            new_excess, new_value = _score(timetable)
            rise = 0.0
            if new_value != value:
                unit[1] = min(unit[1] + 1, 1000)
                unit[0] += (abs(new_value - value) - unit[0]) / unit[1]
                rise = (new_value - value) / unit[0]
            for position in range(count):
                entry = walk.removed[position]
                rise += walk.pressure[entry.job] * (timetable.completion[entry.job] - entry.end)
            threshold = -temperature * math.log(1 - uniform(walk.rng))
            if (new_excess, rise) <= (excess, threshold):
                excess, value = new_excess, new_value
                continue
        undo(timetable, 0)

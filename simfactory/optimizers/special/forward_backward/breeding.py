"""Makes children by crossover, mutation and forward-backward improvement, and selects survivors.

All threads share one array of members, and each has an `Island` that names the rows that are its
own. A member has two lists: the one that gave its schedule, and the operations from the last end to
the first, which is the same schedule as the mirror image sees it. A child is bred from either kind.
It is decoded backward, which packs the work against the jobs' ends, and then forward in the order
that this gave, so that work slides into the gaps that each pass opens for the other. A child of the
first kind needs a forward pass ahead of these, but can trade one job's end for another's.
"""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.compiled.routines import by_reference, copy, routine
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import Criteria, score
from simfactory.optimizers.special.forward_backward.decoder import decode
from simfactory.optimizers.special.forward_backward.layout import Decoder

FORWARD, BACKWARD, CHOICE, END = range(4)
"""The rows of a member: its two lists, and each operation's option and end."""

_REACH = 30  # Places in the list, for half of the shifts. The others may pass half of it.
_WHOLE_JOBS = 0.3


class Island(NamedTuple):
    members: Ints
    scores: Floats
    """For each member, its excess over deadlines and caps, and its value."""
    own: Ints
    """The first half are the parents, best first. The second half is room for their children."""
    criteria: Criteria
    latest: Ints
    """For each job, a time up to which the backward pass may delay it at no cost."""
    completion: Ints
    marks: Ints
    """Zeros, between uses, for each operation."""
    spare: Ints
    rng: Rng
    backward_share: float
    """The share of the children that are bred from the second kind of list."""


@routine
def _cross(island: Island, child: Ints, donor: Ints, direction: int, count: int) -> None:
    """Give a stretch of the child's list the donor's order and machines."""
    order, marks = child[direction], island.marks
    one, other = below(island.rng, count + 1), below(island.rng, count + 1)
    place = min(one, other)
    for position in range(place, max(one, other)):
        marks[order[position]] = 1
    for operation in donor[direction, :count]:
        if marks[operation]:
            marks[operation], order[place], place = 0, operation, place + 1
            child[CHOICE, operation] = donor[CHOICE, operation]


@routine
def _shift(island: Island, decoder: Decoder, order: Ints, position: int, by: int) -> None:
    """Move an operation past ``by`` others, and carry along those that must stay beyond it.

    ``decoder`` is that of the direction of the move, so its predecessors are the ones passed first.
    """
    marks, carried, step = island.marks, island.spare, 1 if by > 0 else -1
    carried[0], marks[order[position]], count, place = order[position], 1, 1, position
    while by and 0 <= position + step < len(order):
        position += step
        operation = order[position]
        task = decoder.tasks[operation]
        for link in range(task.after_from, task.after_to):
            marks[operation] |= marks[decoder.lists[link]]
        if marks[operation]:
            carried[count], count = operation, count + 1
        else:
            order[place], place, by = operation, place + step, by - step
    for index in range(count):
        order[place + index * step], marks[carried[index]] = carried[index], 0


@routine
def _mutate(island: Island, ahead: Decoder, back: Decoder, order: Ints, choice: Ints) -> None:
    """Shift an operation or its whole job in the list, and perhaps choose their machines anew."""
    rng = island.rng
    first = order[below(rng, len(order))]
    last, reach = first + 1, _REACH if below(rng, 2) else len(order) // 2
    by = (1 + below(rng, reach)) * (2 * below(rng, 2) - 1)
    if uniform(rng) < _WHOLE_JOBS:
        job = ahead.jobs[ahead.tasks[first].job]
        first, last = job.steps_from, job.steps_to
    for operation in range(first, last):
        task, kind = ahead.tasks[operation], below(rng, 4)
        if kind < 2:
            choice[operation] = NOTHING
        elif kind == 2 and last == first + 1:
            choice[operation] = task.options_from + below(rng, task.options_to - task.options_from)
        for position in range(len(order)):
            if order[position] == operation:
                _shift(island, ahead if by > 0 else back, order, position, by)
                break


@routine
def _turn(decoder: Decoder, order: Ints, turned: Ints) -> None:
    """List a schedule from its last end to its first. Nearly sorted, it suits insertion."""
    bookings = decoder.bookings
    for count in range(len(order)):
        operation, place = order[len(order) - 1 - count], count
        end = bookings[np.uintp(operation)].end
        while place and bookings[np.uintp(turned[np.uintp(place - 1)])].end < end:
            turned[np.uintp(place)] = turned[np.uintp(place - 1)]
            place -= 1
        turned[np.uintp(place)] = operation


@routine
def _find_completions(island: Island, decoder: Decoder, ends: Ints) -> int:
    """Fill in the ends of the jobs from those of the operations, and return the last."""
    makespan = 0
    for index in range(len(decoder.jobs)):
        job, end = decoder.jobs[index], 0
        for operation in range(job.steps_from, job.steps_to):
            end = max(end, ends[np.uintp(operation)])
        island.completion[index], makespan = end, max(makespan, end)
    return makespan


@routine
def _evaluate(island: Island, forward: Decoder, row: int) -> None:
    member, count = island.members[row], len(forward.tasks) - len(forward.running)
    decode(forward, member[FORWARD, :count], member[CHOICE])
    _turn(forward, member[FORWARD, :count], member[BACKWARD])
    setups = delay = 0
    for operation in range(len(forward.tasks)):
        member[END, operation] = forward.bookings[operation].end
        setups += forward.bookings[operation].setup
    for operation in forward.running:
        delay += forward.bookings[operation].start - forward.tasks[operation].pin
    _find_completions(island, forward, member[END])
    excess, value = score(island.criteria, forward.jobs, island.completion, setups)
    island.scores[row, 0], island.scores[row, 1] = excess + delay, value


@routine
def _breed(island: Island, forward: Decoder, backward: Decoder, horizon: int, index: int) -> None:
    size, count = len(island.own) // 2, len(forward.tasks) - len(forward.running)
    row = island.own[size + index]
    child = island.members[row]
    copy(island.members[island.own[index]], child)
    direction = BACKWARD if uniform(island.rng) < island.backward_share else FORWARD
    _cross(island, child, island.members[island.own[below(island.rng, size)]], direction, count)
    ahead, back = (backward, forward) if direction == BACKWARD else (forward, backward)
    _mutate(island, ahead, back, child[direction, :count], child[CHOICE])
    if direction == FORWARD:
        _evaluate(island, forward, row)
    makespan = _find_completions(island, forward, child[END])
    for operation in range(len(backward.tasks)):
        task = backward.tasks[operation]
        end = min(makespan, max(island.completion[task.job], island.latest[task.job]))
        task.release = max(0, horizon - end)
    decode(backward, child[BACKWARD, :count], child[CHOICE])
    _turn(backward, child[BACKWARD, :count], child[FORWARD])
    _evaluate(island, forward, row)


@routine
def _is_near(one: Ints, other: Ints, distance: float) -> bool:
    total = 0
    for operation in range(len(one)):
        total += abs(one[operation] - other[operation])
        if total > distance:
            return False
    return True


@routine
def _select(island: Island, distance: float) -> None:
    """Keep the best that are not within ``distance`` of a better one. Of equals, children win."""
    own, scores, members, size = island.own, island.scores, island.members, len(island.own) // 2
    for count in range(1, len(own)):
        row, place = own[count], count
        key = scores[row, 0], scores[row, 1]
        while place and key <= (scores[own[place - 1], 0], scores[own[place - 1], 1]):
            own[place], place = own[place - 1], place - 1
        own[place] = row
    kept = 0
    for place in range(len(own)):
        row, other = own[place], 0
        while other < kept and not _is_near(members[row, END], members[own[other], END], distance):
            other += 1
        if other == kept:
            own[place], own[kept], kept = own[kept], row, kept + 1
            if kept == size:
                break


@kernel(allocates=False)
def evolve(
    island: Island, forward: Decoder, backward: Decoder, horizon: int, distance: float, rounds: int
) -> None:
    """Run so many generations. With none, time and score the island's first member."""
    shared, ahead, back = by_reference(island), by_reference(forward), by_reference(backward)
    if not rounds:
        _evaluate(shared, ahead, island.own[0])
    for _ in range(rounds):
        for index in range(len(island.own) // 2):
            _breed(shared, ahead, back, horizon, index)
        _select(shared, distance)

"""One pass of the beam: can the stations take every task within a cycle time?

A partial line has stations filled from one end or from both. Each is extended by random greedy
loads for the next station, one set for each worker who is still free, and those with least work
left go on.

A *load* is the set of tasks on one station, and a *column* is whoever does them: a worker, or the
station itself. A partial line is a row of `Beam`, which gives each task the level (the step of the
pass) at which it was placed. Its score is the estimated work left, and the `Pass` holds the weights
of that estimate, which are drawn anew for each pass.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, next_word, scramble
from simfactory.model.distribution import Floats
from simfactory.model.line import IMPOSSIBLE
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints

Places = NDArray[np.int16]

RUNNING, TURNING, FOUND, FAILED = range(4)
ALIKE, BY_STATION, BY_WORKER = range(3)
DAMPINGS = 256
_MULTIPLIER = np.uint64(6364136223846793005)


class Graph(NamedTuple):
    """The line in the direction of the pass."""

    times: Ints
    """By column, then task. A column is a worker or a station; there is one if all are alike."""
    kind: int
    predecessors: Ints
    """How many each task has."""
    followers: Ints
    first_follower: Ints
    tail: Ints


class Pass:
    cycle_time: int
    stations: int
    is_backward: bool
    turn: int
    """So many stations are filled from one end of the line, and the others from the other."""
    width: int
    loads_per_worker: int
    favours_long: float
    favours_tail: float
    lift: float
    """How far long tasks and long tails add to the work left."""
    second_best_weight: float
    """How far the work left counts by the second-best free worker, and not by the best."""
    diversity_penalty: float
    """How far a partial line is set back by others that have placed the same workers."""
    staff: int
    """The parent's slot in `Beam.crowd`."""
    level: int
    parent: int
    parents: int
    children: int


class Beam(NamedTuple):
    """Partial lines, in two layers that take turns as parents and children."""

    station: Places
    column: Places
    score: Floats
    heap: Ints
    """The children's rows, with the worst on top."""
    seen: NDArray[np.uint64]
    crowd: Ints
    """By hash of the workers placed, the children so far."""


class Workspace(NamedTuple):
    unmet: Ints
    free: Ints
    fitting: Ints
    """The free tasks that the present column can do within the cycle time."""
    ready: Ints
    load: Ints
    ranked: Ints
    """By rank and task, the three shortest times of the free columns."""
    least: Ints
    worth: Floats
    priority: Floats
    damping: Floats
    """Factors on a priority, one of which is drawn whenever a task is a candidate."""
    is_taken: NDArray[np.bool_]


class BeamArrays(NamedTuple):
    graph: Graph
    beam: Beam
    work: Workspace
    rng: Rng


@kernel(allocates=False)
def _crowd_slot(beam: Beam, column: int) -> int:
    return int(scramble(np.uint64(column + 1)) & np.uint64(len(beam.crowd) - 1))


@kernel(allocates=False)
def _open_parent(search: BeamArrays, state: Pass) -> tuple[int, np.uint64]:
    """Find the parent's free tasks and rank the free columns. Return the count, and its key."""
    graph, work, layer = search.graph, search.work, state.level % 2
    station, key, count = search.beam.station[layer, state.parent], np.uint64(0), 0
    unfit = 2 * state.cycle_time + 1
    for task in range(len(station)):
        work.unmet[task] = graph.predecessors[task]
        work.ranked[0, task] = work.ranked[1, task] = work.ranked[2, task] = unfit
    for task in range(len(station)):
        if station[task] != NOTHING:
            key ^= scramble(np.uint64(task + 1))
            # After the turn, a placed task can follow one that is not, and must never come free.
            work.unmet[task] += 1
            for arc in range(graph.first_follower[task], graph.first_follower[task + 1]):
                work.unmet[graph.followers[arc]] -= 1
    for task in range(len(station)):
        if station[task] == NOTHING and not work.unmet[task]:
            work.free[count] = task
            count += 1
    for column in range(len(graph.times)):
        work.is_taken[column] = graph.kind == BY_STATION and column >= state.stations
    state.staff = 0
    for level in range(0 if graph.kind == ALIKE else state.level):
        column = search.beam.column[layer, state.parent, level]
        work.is_taken[column] = True
        state.staff ^= _crowd_slot(search.beam, column)
        key ^= scramble(np.uint64(len(station) + column + 1))
    for column in range(len(graph.times)):
        for task in range(0 if work.is_taken[column] else len(station)):
            time = graph.times[column, task]
            time = time if (time != IMPOSSIBLE) & (time <= state.cycle_time) else unfit
            for rank in range(3):
                its = work.ranked[rank, task]
                work.ranked[rank, task], time = min(its, time), max(its, time)
    return count, key


@kernel(allocates=False, inline=True)
def _price_tasks(search: BeamArrays, state: Pass, column: int) -> tuple[int, float, int]:
    """Price each task by its cost to the other columns. Return the time, worth and tasks left."""
    graph, work = search.graph, search.work
    station = search.beam.station[state.level % 2, state.parent]
    cycle_time, longest_tail = max(1, state.cycle_time), 1
    for task in range(len(station)):
        if station[task] == NOTHING:
            longest_tail = max(longest_tail, graph.tail[task])
    per_time, per_tail = state.favours_long / cycle_time, state.favours_tail / longest_tail
    time_left, worth_left, tasks_left = 0, 0.0, 0
    for task in range(len(station)):
        if station[task] != NOTHING:
            continue
        own = graph.times[column, task]
        least, second = work.ranked[0, task], work.ranked[1, task]
        if graph.kind == ALIKE:
            second = least
        else:
            third = work.ranked[2, task] if (own == least) | (own == second) else second
            least, second = second if own == least else least, third
        cost = least + state.second_best_weight * (second - least)
        # If no other column can do the task, a child that leaves it out must exceed the time left.
        work.least[task] = least if least <= state.cycle_time else cycle_time * state.stations
        lift = per_time * min(least, cycle_time) + per_tail * graph.tail[task]
        work.worth[task] = (cost + 0.01) * (1 + state.lift * lift)
        gain = (cost + 0.01) / (max(own, 0) + 0.01)
        work.priority[task] = (0.1 + lift) * (1.0 if graph.kind == ALIKE else math.sqrt(gain))
        time_left += work.least[task]
        worth_left += work.worth[task]
        tasks_left += 1
    return time_left, worth_left, tasks_left


@kernel(allocates=False, inline=True)
def _fill(search: BeamArrays, state: Pass, column: int, count: int) -> int:
    """Draw a load to which no free task can be added, and return its number of tasks.

    Each candidate's noise is drawn from a linear congruential sequence, which is a single product.
    """
    graph, work, times = search.graph, search.work, search.graph.times[column]
    for position in range(count):
        work.ready[position] = work.fitting[position]
    room, size, word = state.cycle_time, 0, next_word(search.rng)
    while True:
        chosen, highest, position = NOTHING, -1.0, 0
        while position < count:
            task = work.ready[position]
            if times[task] == IMPOSSIBLE or times[task] > room:
                count -= 1
                work.ready[position] = work.ready[count]
                continue
            word = np.multiply(word, _MULTIPLIER) + np.uint64(1)
            priority = work.priority[task] * work.damping[word >> np.uint64(56)]
            if graph.kind == ALIKE and times[task] == room:
                priority *= 4
            chosen, highest = position if priority > highest else chosen, max(highest, priority)
            position += 1
        if chosen == NOTHING:
            break
        task, count = work.ready[chosen], count - 1
        work.ready[chosen], work.load[size] = work.ready[count], task
        room, size = room - times[task], size + 1
        for arc in range(graph.first_follower[task], graph.first_follower[task + 1]):
            follower = graph.followers[arc]
            work.unmet[follower] -= 1
            if not work.unmet[follower]:
                work.ready[count] = follower
                count += 1
    for position in range(size):
        task = work.load[position]
        for arc in range(graph.first_follower[task], graph.first_follower[task + 1]):
            work.unmet[graph.followers[arc]] += 1
    return size


@kernel(allocates=False)
def _rise(beam: Beam, row: int, score: float) -> int:
    """Return the place in the heap for a new last row."""
    place = row
    while place and beam.score[beam.heap[(place - 1) // 2]] < score:
        beam.heap[place] = beam.heap[(place - 1) // 2]
        place = (place - 1) // 2
    return place


@kernel(allocates=False)
def _sink(beam: Beam, size: int, score: float) -> int:
    """Return the place in the heap for the row that replaces the worst."""
    place = 0
    while 2 * place + 1 < size:
        below = 2 * place + 1
        if below + 1 < size and beam.score[beam.heap[below + 1]] > beam.score[beam.heap[below]]:
            below += 1
        if beam.score[beam.heap[below]] <= score:
            break
        beam.heap[place] = beam.heap[below]
        place = below
    return place


@kernel(allocates=False)
def _admit(search: BeamArrays, state: Pass, score: float, column: int, size: int) -> int:
    """Write the load as a child, in place of the worst if the beam is full. Return its row."""
    beam, layer = search.beam, state.level % 2
    if state.children < state.width:
        row = state.children
        beam.heap[_rise(beam, row, score)] = row
        state.children += 1
    else:
        row = beam.heap[0]
        beam.heap[_sink(beam, state.children, score)] = row
    beam.score[row] = score
    for task in range(beam.station.shape[2]):
        beam.station[1 - layer, row, task] = beam.station[layer, state.parent, task]
    for position in range(size):
        beam.station[1 - layer, row, search.work.load[position]] = state.level
    for level in range(state.level):
        beam.column[1 - layer, row, level] = beam.column[layer, state.parent, level]
    beam.column[1 - layer, row, state.level] = column
    return row


@kernel(allocates=False, inline=True)
def _extend(search: BeamArrays, state: Pass, column: int, count: int, key: np.uint64) -> bool:
    """Try loads for one column. Return whether one completes the line; then it is the parent."""
    graph, beam, work = search.graph, search.beam, search.work
    time_left, worth_left, tasks_left = _price_tasks(search, state, column)
    room_left = (state.stations - state.level - 1) * state.cycle_time
    key ^= scramble(
        np.uint64(len(work.free) + (state.level if graph.kind == ALIKE else column) + 1)
    )
    staff = state.staff ^ _crowd_slot(beam, column)
    fitting = 0
    for task in work.free[:count]:
        work.fitting[fitting], time = task, graph.times[column, task]
        fitting += time != IMPOSSIBLE and time <= state.cycle_time
    for _ in range(state.loads_per_worker):
        size = _fill(search, state, column, fitting)
        time, score, child = time_left, worth_left, key
        for position in range(size):
            task = work.load[position]
            time, score = time - work.least[task], score - work.worth[task]
            child ^= scramble(np.uint64(task + 1))
        if size == tasks_left:
            state.parent = _admit(search, state, -1.0, column, size)
            return True
        score += state.diversity_penalty * math.sqrt(beam.crowd[staff])
        is_full = state.children == state.width
        if time > room_left or (is_full and score >= beam.score[beam.heap[0]]):
            continue
        slot = child & np.uint64(len(beam.seen) - 1)
        if beam.seen[slot] != child:
            beam.seen[slot] = child
            beam.crowd[staff] += 1
            _admit(search, state, score, column, size)
    return False


@kernel(allocates=False)
def advance(search: BeamArrays, state: Pass, effort: int) -> tuple[int, int]:
    """Go on with the pass for about ``effort`` loads. Return its outcome, and the loads drawn."""
    graph, drawn = search.graph, 0
    while drawn < effort:
        count, key = _open_parent(search, state)
        filled = state.level if state.level < state.turn else state.level - state.turn
        is_doomed, room = False, (state.stations - filled) * state.cycle_time
        for position in range(count):
            is_doomed |= graph.tail[search.work.free[position]] > room
        place = state.stations - 1 - filled if state.is_backward else filled
        drawn += 1
        for column in range(0 if is_doomed else len(graph.times)):
            if not search.work.is_taken[column] and (graph.kind != BY_STATION or column == place):
                drawn += state.loads_per_worker
                if _extend(search, state, column, count, key):
                    return FOUND, drawn
        state.parent += 1
        if state.parent == state.parents:
            if not state.children or state.level + 1 == state.stations:
                return FAILED, drawn
            state.level, state.parent, state.parents = state.level + 1, 0, state.children
            state.children = 0
            for slot in range(len(search.beam.crowd)):
                search.beam.crowd[slot] = 0
            if state.level == state.turn:
                return TURNING, drawn
    return RUNNING, drawn

"""Lower bounds for assembly lines, and proofs that a line has no assignment. All are in steps."""

from typing import NamedTuple

import numpy as np

from simfactory.model.line import IMPOSSIBLE, Line
from simfactory.model.trace import Ints

# The table of who follows whom grows with the square of the tasks.
_MAX_TASKS_FOR_CLOSURE = 5000


class Work(NamedTuple):
    """For each task, the least work that it stands for."""

    own: Ints
    head: Ints
    """Its own, and that of the tasks that must come before it, directly or not."""
    tail: Ints
    """Its own, and that of the tasks that must follow it: its positional weight."""


def work_of(line: Line) -> Work:
    derived = line.scenario._derived
    if Work not in derived:
        own = np.where(line.times == IMPOSSIBLE, line.times.max(), line.times).min(axis=1)
        head = _gathered(own, line.order, line.after)
        derived[Work] = Work(own, head, _gathered(own, line.order[::-1], line.followers))
    work: Work = derived[Work]
    return work


def _gathered(own: Ints, order: list[int], before: list[tuple[int, ...]]) -> Ints:
    total = own.copy()
    if len(own) > _MAX_TASKS_FOR_CLOSURE:
        for task in order:
            total[task] += max((total[other] for other in before[task]), default=0)
        return total
    reaches = np.eye(len(own), dtype=bool)
    for task in order:
        for other in before[task]:
            reaches[task] |= reaches[other]
        total[task] = own @ reaches[task]
    return total


def lower_bound(line: Line, objective: str) -> int:
    """Return a value that no feasible assignment is below."""
    if objective == "stations":
        assert line.cycle_time is not None
        return stations_bound(line, line.cycle_time)
    assert line.stations is not None
    cycle_time = cycle_time_bound(line, line.stations)
    if objective == "cycle_time":
        return cycle_time
    if not line.is_uniform or line.stations == 1:
        return 0
    # One station has no idle time. At best, the others share theirs evenly.
    others = line.stations - 1
    each, extra = divmod(line.stations * cycle_time - int(work_of(line).own.sum()), others)
    return extra * (each + 1) ** 2 + (others - extra) * each**2


def stations_bound(line: Line, cycle_time: int) -> int:
    """Return how many stations a cycle time, above 0, needs at least."""
    own, head, tail = work_of(line)
    halves = np.sign(2 * own - cycle_time) + 1
    thirds = [3 * own > 2 * cycle_time, 3 * own == 2 * cycle_time, 3 * own > cycle_time]
    sixths = np.select([*thirds, 3 * own == cycle_time], [6, 4, 3, 2])
    # A task with its predecessors fills some stations, and with its successors some more. The two
    # runs of stations share only the task's own.
    spans = -(-head // cycle_time) - (-tail // cycle_time) - 1
    shares = ((own, cycle_time), (halves, 2), (sixths, 6))
    return max(1, int(spans.max()), *(-(-int(parts.sum()) // whole) for parts, whole in shares))


def cycle_time_bound(line: Line, stations: int) -> int:
    """Return the cycle time that a number of stations needs at least."""
    longest_first = np.sort(work_of(line).own)[::-1]
    sums = np.concatenate([[0], np.cumsum(longest_first)])
    # Of the k * stations + 1 longest tasks, some station has k + 1.
    k = np.arange((len(longest_first) - 1) // stations + 1)
    crowded = int((sums[k * stations + 1] - sums[k * stations - k]).max())
    low, high = max(crowded, -(-int(sums[-1]) // stations)), int(sums[-1])
    while low < high:
        middle = (low + high) // 2
        if stations_bound(line, middle) > stations:
            low = middle + 1
        else:
            high = middle
    grain = int(np.gcd.reduce(line.times[line.times != IMPOSSIBLE])) or 1
    return -(-low // grain) * grain


def why_infeasible(line: Line) -> str | None:
    """Return why no assignment can exist, where a quick look shows it."""
    if reason := _out_of_reach(line):
        return reason
    required, say = line.cycle_time, line.clock.say_span
    if required is None:
        return None
    own = work_of(line).own
    if own.max() > required:
        name = line.scenario.tasks[int(own.argmax())].id
        return f"{name} takes {say(int(own.max()))}, more than the cycle time of {say(required)}."
    if line.stations and (needed := cycle_time_bound(line, line.stations)) > required:
        fewest = max(line.stations + 1, stations_bound(line, required))
        return (
            f"A cycle time of {say(required)} needs at least {fewest} stations."
            f" With {line.stations}, it is at least {say(needed)}."
        )
    return None


def _out_of_reach(line: Line) -> str | None:
    """Find a task that no station can do from its predecessors' earliest station on."""
    if line.is_uniform or line.has_workers:
        return None
    tasks, earliest = line.scenario.tasks, [0] * len(line.order)
    for task in line.order:
        last = max(line.after[task], key=earliest.__getitem__, default=task)
        able = np.flatnonzero(line.times[task, earliest[last] :] != IMPOSSIBLE)
        if not len(able):
            return (
                f"{tasks[task].id} needs {tasks[last].id}, which cannot be done before"
                f" {line.scenario.stations[earliest[last]].id}, and no station from there on"
                f" can do {tasks[task].id}."
            )
        earliest[task] = earliest[last] + int(able[0])
    return None

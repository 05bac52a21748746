"""How long a set of machines, or a crew, needs at least for the work that is confined to it."""

from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from simfactory.model.recipes import busy_time
from simfactory.model.shop import Shop

Numbers = NDArray[Any]
"""64-bit integers, or Python's own where sums could overflow those."""


def machine_time(shop: Shop, operation: int) -> int:
    """Return the least time for which an operation has a machine, or its share of a batch."""
    step = shop.operations[operation]
    load = shop.jobs[step.job].load
    rooms = ((busy_time(step, m), shop.batch_limits(operation, m)[0]) for m in step.times)
    return min(time * load // room if room > load else time for time, room in rooms)


def group_by_stage(choices: list[tuple[int, ...]]) -> dict[tuple[int, ...], list[tuple[int, ...]]]:
    """Group the sets of alternatives that overlap, under all the machines of each group."""
    stage_of: dict[int, set[int]] = {}
    for choice in choices:
        stage = stage_of.setdefault(choice[0], {choice[0]})
        if not stage.issuperset(choice):
            stage.update(*(stage_of.get(machine, (machine,)) for machine in choice))
            stage_of.update(dict.fromkeys(stage, stage))
    grouped = defaultdict(list)
    for choice in choices:
        grouped[id(stage_of[choice[0]])].append(choice)
    return {tuple(sorted(stage_of[group[0][0]])): group for group in grouped.values()}


def shared(work: Numbers, width: int | Numbers) -> Numbers:
    """Some optimal schedule starts everything on a tick, so a share may be rounded up."""
    return -(-work // width)


def densest(head: Numbers, time: Numbers, tail: Numbers, width: int) -> int:
    """Return the most of least head + shared work + least tail, over subsets cut by thresholds."""
    best = []
    # The first pass drops operations with small heads, and the second those with small tails.
    for _ in range(2):
        order = np.argsort(-head, kind="stable")
        head, time, tail = head[order], time[order], tail[order]
        values = head + shared(np.cumsum(time), width) + np.minimum.accumulate(tail)
        size = int(values.argmax()) + 1
        best.append(int(values[size - 1]))
        head, time, tail = tail[:size], time[:size], head[:size]
    return max(best)

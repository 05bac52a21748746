"""What the kept work leaves of materials, people and tools, from now on."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise

from simfactory.analysis.activities import work_ends
from simfactory.model.shop import NOTHING, CrewNeeds, ShopMaterial
from simfactory.model.trace import Trace


def materials_left(trace: Trace, now: int, kept: set[int]) -> list[ShopMaterial]:
    """Return the stock now. What kept work has yet to make is a receipt like any other."""
    shop = trace.shop
    changes = [Counter({0: material.stock}) for material in shop.materials]
    for own, material in zip(changes, shop.materials, strict=True):
        for time, amount in material.receipts:
            own[time] += amount
    for k in kept if changes else ():
        for position, amount in shop.operations[k].consumes:
            changes[position][int(trace.start[k])] -= amount
        for position, amount in shop.operations[k].produces:
            changes[position][int(trace.finish[k])] += amount
    rises = (_rises(own, now) for own in changes)
    return [
        material._replace(stock=stock, receipts=tuple(receipts))
        for material, (stock, receipts) in zip(shop.materials, rises, strict=True)
    ]


def crews_tied_up(trace: Trace, now: int, kept: set[int]) -> Iterator[tuple[int, int, int]]:
    """Yield a crew, a number of it, and the time until which kept work needs these.

    A tool that a job goes on holding in the work that is left is not among them.
    """
    shop = trace.shop
    changes = [Counter({0: crew.size}) for crew in shop.crews]
    stretch_ends = {(s.row, s.is_setup): s.end for s in trace.stretches if s.begin <= now}

    def book(needs: CrewNeeds, row: int, is_setup: bool, begin: int, end: int) -> None:
        for crew, need in needs if end > now else ():
            # Those who leave paused work count as free from then. The plant calls them back.
            leaves = shop.crews[crew].free_in_pauses
            changes[crew][begin] -= need
            changes[crew][stretch_ends.get((row, is_setup), end) if leaves else end] += need

    work_end = work_ends(trace)
    for k in (k for k in kept if trace.batch[k] == k) if changes else ():
        team = shop.operations[k].team(int(trace.staffing[k]))
        book(team, k, False, int(trace.start[k]), int(work_end[k]))
        setters = shop.machines[trace.machine[k]].setup_crews
        book(setters, k, True, int(trace.setup_start[k]), int(trace.setup_end[k]))
    for crew, number, first, last in shop.holds:
        if first == NOTHING or first in kept:
            changes[crew][0 if first == NOTHING else int(trace.start[first])] -= number
        if last in kept:
            changes[crew][int(trace.finish[last])] += number
    for crew, own in enumerate(changes):
        yield from ((crew, number, time) for time, number in _rises(own, now)[1])


def _rises(changes: Mapping[int, int], now: int) -> tuple[int, list[tuple[int, int]]]:
    """Return how much of a level is free for good from now on, and when how much more is."""
    times = [now, *sorted(time for time in changes if time > now)]
    level = sum(change for time, change in changes.items() if time <= now)
    levels = [*accumulate((changes[time] for time in times[1:]), initial=level)]
    free = [max(0, least) for least in accumulate(reversed(levels), min)][::-1]
    steps = zip(times[1:], pairwise(free), strict=True)
    return free[0], [(time, after - before) for time, (before, after) in steps if after > before]

"""Ruin and recreate on the machines' sequences. Each change is priced from its neighbours alone."""

import math
from typing import NamedTuple

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints

_MOST_RUNS, _SHORT_RUN, _LONG_RUN = 5, 3, 12
MOST_REMOVED = _MOST_RUNS * _LONG_RUN
_LONG_RUN_SHARE = 0.05
_RELATED_MACHINES = 5
_GAPS_TRIED = 1000
_GAPS_PER_OVERSIGHT = 100


class Machines(NamedTuple):
    """Job ``n + m`` stands for the start of machine ``m``, and job ``n + machines`` for its end."""

    time: Ints
    """By machine and job; negative where the machine cannot do it."""
    setup: Ints
    """By machine, family before and family after."""
    family: Ints
    opens: Ints
    choices: Ints
    """For each job, its machines from the quickest on, padded with -1."""
    excess_weight: int
    """How much more a tick above the target counts than a tick of any machine's load."""


class Sequences(NamedTuple):
    lanes: Ints
    """A row for each machine: its start, its jobs and its end."""
    size: Ints
    load: Ints


class Walk(NamedTuple):
    plant: Machines
    now: Sequences
    kept: Sequences
    """As they were before the move, in case it is refused."""
    is_changed: Ints
    """By machine, whether the move has touched it."""
    removed: Ints
    shortest: Sequences
    best: Ints
    """One item: the best makespan."""
    rng: Rng


@kernel(allocates=False, inline=True)
def _link(plant: Machines, machine: int, before: int, after: int) -> int:
    return int(plant.setup[machine, plant.family[before], plant.family[after]])


@kernel(allocates=False, inline=True)
def _between(plant: Machines, machine: int, before: int, job: int, after: int) -> int:
    """Return what a job adds to a machine's load between two others."""
    links = _link(plant, machine, before, job) + _link(plant, machine, job, after)
    return int(links + plant.time[machine, job] - _link(plant, machine, before, after))


@kernel(allocates=False, inline=True)
def _end(walk: Walk, machine: int, load: int, size: int) -> int:
    return load + walk.plant.opens[machine] if size else 0


@kernel(allocates=False, inline=True)
def _price(walk: Walk, machine: int, change: int, jobs_added: int) -> int:
    load, size, target = walk.now.load[machine], walk.now.size[machine], walk.best[0] - 1
    before = max(0, _end(walk, machine, load, size) - target)
    after = max(0, _end(walk, machine, load + change, size + jobs_added) - target)
    return int(change + walk.plant.excess_weight * (after - before))


@kernel(allocates=False, inline=True)
def _take_off(walk: Walk, machine: int, position: int) -> int:
    """Remove the job at a position, and return the price."""
    now, lane = walk.now, walk.now.lanes[machine]
    saved = _between(walk.plant, machine, lane[position - 1], lane[position], lane[position + 1])
    price = _price(walk, machine, -saved, -1)
    for later in range(position, now.size[machine] + 1):
        lane[later] = lane[later + 1]
    now.size[machine] -= 1
    now.load[machine] -= saved
    walk.is_changed[machine] = True
    return price


@kernel(allocates=False, inline=True)
def _cheapest_gap(walk: Walk, job: int, machine: int) -> tuple[int, int]:
    """Return the least that a job adds to a machine, and the position for it.

    A gap is overlooked now and then, so that the same ruin can end in another way.
    """
    lane, gaps = walk.now.lanes[machine], walk.now.size[machine] + 1
    first = below(walk.rng, gaps - _GAPS_TRIED + 1) if gaps > _GAPS_TRIED else 0
    overlooked = below(walk.rng, max(gaps, _GAPS_PER_OVERSIGHT)) if gaps > 1 else -1
    least, place = NEVER, 0
    for gap in range(first, min(gaps, first + _GAPS_TRIED)):
        added = _between(walk.plant, machine, lane[gap], job, lane[gap + 1])
        if added < least and gap != overlooked:
            least, place = added, gap + 1
    return least, place


@kernel(allocates=False, inline=True)
def _put_on(walk: Walk, job: int, is_first_build: bool) -> int:
    """Insert a job where its price is least, or at first where it ends soon. Return that price."""
    plant, now = walk.plant, walk.now
    least, chosen, position, extra = NEVER, 0, 0, 0
    for machine in plant.choices[job]:
        if machine < 0:
            break
        if is_first_build or _price(walk, machine, plant.time[machine, job], 1) <= least:
            added, place = _cheapest_gap(walk, job, machine)
            price = _price(walk, machine, added, 1)
            if is_first_build:
                price = plant.opens[machine] + now.load[machine] + 2 * added
            if price < least or (price == least and now.load[machine] < now.load[chosen]):
                least, chosen, position, extra = price, machine, place, added
    lane = now.lanes[chosen]
    now.size[chosen] += 1
    for later in range(now.size[chosen] + 1, position, -1):
        lane[later] = lane[later - 1]
    lane[position] = job
    now.load[chosen] += extra
    walk.is_changed[chosen] = True
    return least


@kernel(allocates=False, inline=True)
def _ruin(walk: Walk) -> tuple[int, int]:
    """Remove runs of jobs, each from a machine that suits one removed before.

    Returns their count and the price.
    """
    now, rng, choices = walk.now, walk.rng, walk.plant.choices
    count, price, machine = 0, 0, below(rng, len(now.size))
    longest = _LONG_RUN if uniform(rng) < _LONG_RUN_SHARE else _SHORT_RUN
    for _ in range(1 + below(rng, _MOST_RUNS)):
        length = min(1 + below(rng, longest), now.size[machine])
        position = 1 + below(rng, now.size[machine] - length + 1)
        for _ in range(length):
            walk.removed[count] = now.lanes[machine, position]
            count, price = count + 1, price + _take_off(walk, machine, position)
        if not count:
            break
        rank = int(uniform(rng) ** 2 * min(choices.shape[1], _RELATED_MACHINES))
        related = choices[walk.removed[below(rng, count)], rank]
        machine = machine if related < 0 else related
    return count, price


@kernel(allocates=False, inline=True)
def _copy_machine(source: Sequences, target: Sequences, machine: int) -> None:
    target.size[machine], target.load[machine] = source.size[machine], source.load[machine]
    for position in range(source.size[machine] + 2):
        target.lanes[machine, position] = source.lanes[machine, position]


@kernel(allocates=False)
def _settle(walk: Walk, is_accepted: bool) -> None:
    source, target = (walk.now, walk.kept) if is_accepted else (walk.kept, walk.now)
    for machine in range(len(walk.is_changed)):
        if walk.is_changed[machine]:
            _copy_machine(source, target, machine)
            walk.is_changed[machine] = False
    if is_accepted:
        _keep_if_best(walk)


@kernel(allocates=False)
def _keep_if_best(walk: Walk) -> None:
    now, makespan = walk.now, 0
    for machine in range(len(now.load)):
        makespan = max(makespan, _end(walk, machine, now.load[machine], now.size[machine]))
        if makespan >= walk.best[0]:
            return
    walk.best[0] = makespan
    for machine in range(len(now.load)):
        _copy_machine(now, walk.shortest, machine)


@kernel(allocates=False)
def construct(walk: Walk, order: Ints) -> None:
    for job in order:
        _put_on(walk, job, True)
    _settle(walk, True)


@kernel(allocates=False)
def anneal(walk: Walk, moves: int, temperature: float) -> None:
    removed, rng = walk.removed, walk.rng
    for _ in range(moves):
        count, price = _ruin(walk)
        for left in range(count, 0, -1):
            pick = below(rng, left)
            job, removed[pick] = removed[pick], removed[left - 1]
            price += _put_on(walk, job, False)
        _settle(walk, price <= -temperature * math.log(1.0 - uniform(rng)))

"""What dispatching rules know of a shop before its run begins."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from simfactory.model.indexing import shop_of
from simfactory.model.ordering import by_priority
from simfactory.model.shop import NOTHING, Shop

# How far ahead ATC looks, in mean operation times, and how many mean setups cost it a factor e.
_DUE_LOOKAHEAD = 2.0
_SETUP_LOOKAHEAD = 0.5


def atc_scales(shop: Shop, counts: Sequence[int] = ()) -> tuple[list[float], list[float]]:
    """Return for each machine what ATC divides slack by, and what it divides a setup by.

    ``counts`` says how many times each operation counts. A long run takes each listed job once.
    """
    if not counts:
        once = {job.listed.id: job for job in shop.jobs}
        is_counted = [not shop.is_long_run or once[job.listed.id] is job for job in shop.jobs]
        counts = [is_counted[step.job] for step in shop.operations]
    times: list[list[tuple[int, int]]] = [[] for _ in shop.machines]
    setups = [[(time, 1) for time in (m.default_setup, *m.setups.values())] for m in shop.machines]
    for step, count in zip(shop.operations, counts, strict=True):
        for machine, time in step.times.items():
            times[machine].append((time, count or shop.sites[machine] != machine))
        for machine, time in step.setups.items() if step.setups else ():
            setups[machine].append((time, count))
    return (
        [_DUE_LOOKAHEAD * _positive_mean(each) for each in times],
        [_SETUP_LOOKAHEAD * _positive_mean(each) for each in setups],
    )


def _positive_mean(counted: list[tuple[int, int]]) -> float:
    total = sum(time * count for time, count in counted)
    return float(total) / sum(count for time, count in counted if time) if total else 1.0


def assemblies_first(shop: Shop) -> list[int]:
    """Return the jobs that come after others, each before all those that it waits for."""
    unsettled = [len(job.followers) for job in shop.jobs]
    settled = [k for k, job in enumerate(shop.jobs) if job.after and not job.followers]
    for later in settled:
        for earlier in shop.jobs[later].after:
            unsettled[earlier] -= 1
            if not unsettled[earlier] and shop.jobs[earlier].after:
                settled.append(earlier)
    return settled


class Feed(NamedTuple):
    """A job that another waits for. It is needed ``lead`` ticks before that one is due."""

    component: int
    assembly: int
    lead: int


def feeds(shop: Shop) -> list[Feed]:
    """Return the links along which due dates are passed on, in the order in which they are."""
    jobs, steps = shop.jobs, shop.operations
    links = [
        Feed(earlier, later, work)
        for later in assemblies_first(shop)
        for work in [sum(min(steps[k].times.values()) for k in jobs[later].operations)]
        for earlier in jobs[later].after
    ]
    if not shop.materials:
        return links
    remaining = remaining_work(shop)
    # Random arrivals move the dates of a run's shop, but not which order is made for which.
    pegs = _pegs(shop_of(shop.scenario))
    pegged = [_feed(shop, remaining, maker, user) for maker, user in pegs]
    return [*links, *pegged, *links]


def promises(shop: Shop) -> tuple[list[float], list[int]]:
    """Return each job's due date and weight. A component takes them from the job that it feeds."""
    due, weight = _own_dates(shop), [job.weight for job in shop.jobs]
    for component, assembly, lead in feeds(shop):
        if due[assembly] - lead < due[component]:
            due[component] = due[assembly] - lead
            weight[component] = max(weight[component], weight[assembly])
    return due, weight


def _own_dates(shop: Shop) -> list[float]:
    return [math.inf if job.promise is None else float(job.promise) for job in shop.jobs]


def _feed(shop: Shop, remaining: list[int], maker: int, user: int) -> Feed:
    step = shop.operations[maker]
    afterwards = remaining[maker + 1] if step.followers == (maker + 1,) else 0
    return Feed(step.job, shop.operations[user].job, remaining[user] - afterwards)


def _pegs(shop: Shop) -> Iterator[tuple[int, int]]:
    """Pair operations that make a material with those that need it, from the end products down.

    Needs are met in the order of their dates: from stock and the deliveries that come in time,
    and then by the orders that make the material, the most urgent first.
    """
    steps, due, remaining = shop.operations, _own_dates(shop), remaining_work(shop)
    users: list[list[tuple[int, int]]] = [[] for _ in shop.materials]
    makers: list[list[tuple[int, int]]] = [[] for _ in shop.materials]
    for k, step in enumerate(steps):
        for lists, amounts in ((users, step.consumes), (makers, step.produces)):
            for material, amount in amounts:
                lists[material].append((k, amount))
    for material in _products_first(shop):
        needs = sorted((due[steps[k].job] - remaining[k], k, n) for k, n in users[material])
        lots = deque(
            sorted((due[steps[k].job], shop.release(k), k, n) for k, n in makers[material])
        )
        stock, receipts = shop.materials[material].stock, deque(shop.materials[material].receipts)
        maker, made = NOTHING, 0
        for date, user, need in needs:
            while receipts and receipts[0][0] <= date:
                stock += receipts.popleft()[1]
            stock, need = max(0, stock - need), max(0, need - stock)
            while need and (made or lots):
                maker, made = (maker, made) if made else lots.popleft()[2:]
                made, need = max(0, made - need), max(0, need - made)
                component, assembly, lead = _feed(shop, remaining, maker, user)
                if component != assembly:
                    due[component] = min(due[component], due[assembly] - lead)
                    yield maker, user


def _products_first(shop: Shop) -> list[int]:
    """Return each material before those that it is made from. Those in a circle come last."""
    parts: list[set[int]] = [set() for _ in shop.materials]
    for job in shop.jobs:
        steps = [shop.operations[k] for k in job.operations]
        used = {material for step in steps for material, _ in step.consumes}
        for made in {material for step in steps for material, _ in step.produces}:
            parts[made] |= used - {made}
    materials = range(len(parts))
    return list(dict.fromkeys([*by_priority([*map(list, parts)], materials), *materials]))


def remaining_work(shop: Shop) -> list[int]:
    """Return what is left of each operation's job, itself included, on the fastest machines."""
    remaining = [min(step.times.values()) for step in shop.operations]
    for job in shop.jobs:
        if job.routing == "sequence":
            for operation in reversed(job.operations[:-1]):
                remaining[operation] += remaining[operation + 1]
        else:
            total = sum(remaining[operation] for operation in job.operations)
            remaining[job.operations.start : job.operations.stop] = [total] * len(job.operations)
    return remaining

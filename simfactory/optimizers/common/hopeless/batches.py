"""Finds a family whose lots can never make up a batch machine's minimum."""

from collections import defaultdict
from fractions import Fraction

from simfactory.model.shop import Shop
from simfactory.model.time import spell
from simfactory.optimizers.common.wording import named

# The loads that lots can add up to are the bits of one number.
_MOST_BITS = 100_000

Lots = dict[tuple[int, int], list[int]]
"""By machine and family, the operations that can run there and need a minimum."""


def short_batch(shop: Shop) -> str | None:
    lots: Lots = defaultdict(list)
    for operation, step in enumerate(shop.operations):
        for machine in step.times:
            if shop.batch_limits(operation, machine)[1] and not step.is_running:
                lots[machine, step.family].append(operation)
    return _without_company(shop, lots) or _left_over(shop, lots)


def _say(shop: Shop, load: int) -> str:
    return spell(Fraction(load, shop.load_scale))


def _limits(shop: Shop, operation: int, machine: int) -> str:
    most, least = (_say(shop, load) for load in shop.batch_limits(operation, machine))
    return f"a batch on {shop.machines[machine].id} takes {least} to {most}"


def _without_company(shop: Shop, lots: Lots) -> str | None:
    """Name a lot that is in no batch that any of its machines would run."""
    steps, jobs, can_fill = shop.operations, shop.jobs, dict[object, bool]()
    for operation in sorted({k for own in lots.values() for k in own}):
        step = steps[operation]
        load, machines = jobs[step.job].load, list(step.times)
        if step.is_running or not all(shop.batch_limits(operation, m)[1] for m in machines):
            continue
        for machine in machines:
            if (key := (machine, step.family, load)) not in can_fill:
                others = {steps[k].job for k in lots[machine, step.family]} - {step.job}
                limits = shop.batch_limits(operation, machine)
                can_fill[key] = _can_fill(*limits, load, [jobs[job].load for job in others])
        if not any(can_fill[machine, step.family, load] for machine in machines):
            return (
                f"{named([_limits(shop, operation, m) for m in machines])}, but no lots of the"
                f" family {shop.families[step.family]} make that up with the {_say(shop, load)} of"
                f" {shop.label(operation)}. Lower the minimum, or add an order of that family."
            )
    return None


def _can_fill(capacity: int, minimum: int, load: int, others: list[int]) -> bool:
    if capacity > _MOST_BITS:
        return load + sum(others) >= minimum
    sums, fitting = 1 << load, (2 << capacity) - 1
    for other in others:
        if sums >> minimum:
            break
        sums |= (sums << other) & fitting
    return bool(sums >> minimum)


def _left_over(shop: Shop, lots: Lots) -> str | None:
    """Name a family that needs more batches than it can fill."""
    for (machine, family), own in lots.items():
        capacity, minimum = shop.batch_limits(own[0], machine)
        steps = [shop.operations[k] for k in own]
        total = sum(shop.jobs[step.job].load for step in steps)
        confined = [shop.jobs[step.job] for step in steps if len(step.times) == 1]
        most_lots = capacity // min(shop.jobs[step.job].load for step in steps)
        by_load = -(-sum(job.load for job in confined) // capacity)
        batches = max(by_load, -(-len(confined) // most_lots))
        if batches * minimum > total or batches * _fewest(shop, machine, own) > len(own):
            names = named([*dict.fromkeys(job.id for job in confined)])
            return (
                f"{_limits(shop, own[0], machine)}. {names} need"
                f" at least {batches} batches, but the lots of the family {shop.families[family]},"
                f" {_say(shop, total)} in all, cannot fill so many. Lower the minimum, or add an"
                " order of that family."
            )
    return None


def _fewest(shop: Shop, machine: int, lots: list[int]) -> int:
    largest = max(shop.jobs[shop.operations[k].job].load for k in lots)
    return -(-shop.batch_limits(lots[0], machine)[1] // largest)

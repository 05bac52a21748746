"""Reads and writes the names that a schedule gives to batches."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import count

from simfactory.analysis.judge.violation import Finding, listing
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop


def names_of(shop: Shop, plan: Plan) -> dict[int, str]:
    """Number each machine's batches, those of one lot too."""
    numbers, names = defaultdict[int, Iterator[int]](lambda: count(1)), {}
    for first in plan.leading() if shop.has_batches else ():
        if shop.machines[machine := plan.machine[first]].capacity:
            name = f"{shop.machines[machine].id}-{next(numbers[machine])}"
            names.update(dict.fromkeys([first, *plan.batches.get(first, ())], name))
    return names


def idle_names(shop: Shop, plan: Plan, names: Mapping[int, str]) -> list[str]:
    """Return a warning if batches are named on machines that have none."""
    rows = [k for k in names if not shop.machines[plan.machine[k]].capacity]
    if not rows:
        return []
    machines = listing(list(dict.fromkeys(shop.machines[plan.machine[k]].id for k in rows)))
    return [
        f"a batch is named for {listing([shop.label(k) for k in rows])}, but the scenario has no"
        f" `batch` for {machines}, so each runs alone"
    ]


def contradictions(shop: Shop, plan: Plan, names: Mapping[int, str]) -> Iterator[Finding]:
    """Yield the rows of one name that do not run together, and those of two that do."""
    first_of = plan.leaders()
    by_name: dict[tuple[int, str], int] = {}
    by_batch: dict[int, int] = {}
    reported: set[tuple[int, str]] = set()
    for row in (k for k in plan.order if k in names):
        machine, name, batch = plan.machine[row], names[row], first_of.get(row, row)
        namesake, mate = by_name.setdefault((machine, name), row), by_batch.setdefault(batch, row)
        if first_of.get(namesake, namesake) != batch:
            why = _why_apart(shop, plan, row, namesake)
            why = why and f"with {shop.label(namesake)}, but {why}"
        else:
            why = f"but starts with {shop.label(mate)}, which is in batch {names[mate]}"
            why *= names[mate] != name
        if why and (batch, name) not in reported:
            reported.add((batch, name))
            message = f"{shop.label(row)} is in batch {name} on {shop.machines[machine].id}, {why}."
            start = plan.start[row] if plan.start else None
            yield Finding("batch", row, machine, start, None, message)


def _why_apart(shop: Shop, plan: Plan, row: int, other: int) -> str:
    steps, spec = shop.operations, shop.machines[plan.machine[row]]
    is_one_job = steps[row].job == steps[other].job
    if not spec.capacity:
        # With times, the name has no effect there, and any overlap is reported as that.
        return "" if is_one_job or plan.start else f"{spec.id} takes one lot at a time"
    if is_one_job:
        return "a lot cannot share a batch with itself"
    if steps[row].is_running != steps[other].is_running:
        return "no lot can join a batch that is running at time 0"
    starts = (shop.clock.say_instant((plan.start or ())[k]) for k in (row, other))
    return "starts at {}, and that at {}".format(*starts)

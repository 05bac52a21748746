"""What the model can leave out: choices among equal machines, and what can never happen."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import pairwise, permutations, product
from typing import NamedTuple

from simfactory.model.features import Feature
from simfactory.model.objective import EARLINESS, terms_of
from simfactory.model.shop import Shop

_PAIRS_IN_A_SMALL_MODEL = 1_000
_SUMS = ("total_completion", "total_tardiness", EARLINESS)


class Pool(NamedTuple):
    machines: list[int]
    times: dict[int, int]
    """The time of each operation that these machines can do."""


def is_small(pools: Iterable[Pool]) -> bool:
    pairs = sum(len(pool.times) * (len(pool.times) - 1) // 2 for pool in pools)
    return pairs <= _PAIRS_IN_A_SMALL_MODEL


def pools_of(shop: Shop, features: frozenset[Feature], objective: str | None = None) -> list[Pool]:
    """Return every machine that has work, alone or together with its equals."""
    times: list[dict[int, int]] = [{} for _ in shop.machines]
    for operation, step in enumerate(shop.operations):
        for machine, time in step.times.items():
            times[machine][operation] = time
    singles = [Pool([machine], own) for machine, own in enumerate(times) if own]
    # For a sum, the solver learns more from orders on named machines than pooling saves it.
    if features & {Feature.FINITE_STORES, Feature.SAME_ORDER, Feature.FREED_CREWS} or (
        terms_of(objective or "").keys() & _SUMS and is_small(singles)
    ):
        return singles
    apart = {machine for leg in shop.transport for machine in leg}
    for job in shop.jobs:
        if job.distinct_machines or job.transfer_lots > 1:
            apart.update(machine for k in job.operations for machine in shop.operations[k].times)
    apart.update(machine for step in shop.operations if step.same_machine for machine in step.times)
    apart.update(machine for machine, spec in enumerate(shop.machines) if spec.capacity)
    pools: list[Pool] = []
    alike: dict[object, list[Pool]] = {}
    for (machine,), own in singles:
        # A cumulative constraint would let an operation of no length fall inside others.
        is_alone = machine in apart or 0 in own.values()
        candidates = [] if is_alone else alike.setdefault(tuple(own.items()), [])
        habits = _habits(shop, machine, own)
        equals = (p for p in candidates if _habits(shop, p.machines[0], own) == habits)
        if equal := next(equals, None):
            equal.machines.append(machine)
        else:
            pools.append(Pool([machine], own))
            candidates.append(pools[-1])
    return pools


def _habits(shop: Shop, machine: int, operations: Iterable[int]) -> object:
    spec = shop.machines[machine]
    hours = spec.availability
    closures = hours and (hours.closed, hours.weekly, hours.repeats_from)
    setups = spec.initial_family, spec.default_setup, spec.setup_needs_part, spec.setup_crews
    steps = (shop.operations[k] for k in operations if spec.has_lot_setups)
    lots = [step.setups and step.setups.get(machine) for step in steps]
    return closures, spec.has_setups and (setups, spec.setups, lots)


def families_on(shop: Shop, machine: int, operations: Iterable[int]) -> list[list[int]]:
    """Return a batch machine's lots by family, those with the longest setup and time first."""
    steps, families = shop.operations, defaultdict(list)
    setups = {k: (steps[k].setups or {}).get(machine, 0) for k in operations}
    for k in sorted(setups, key=lambda k: (-setups[k], -steps[k].times[machine])):
        families[steps[k].family].append(k)
    return list(families.values())


def can_share(shop: Shop, machine: int, one: int, other: int) -> bool:
    """Whether two lots may be in one batch."""
    a, b = shop.operations[one], shop.operations[other]
    fits = 0 < shop.jobs[a.job].load + shop.jobs[b.job].load <= shop.machines[machine].capacity
    return fits and a.family == b.family and a.job != b.job and a.is_running == b.is_running


def scarce_freed_crews(shop: Shop) -> set[int]:
    """Return the crews that are free in pauses, unless they could do all their work at once."""
    freed = {position for position, crew in enumerate(shop.crews) if crew.free_in_pauses}
    most = Counter[int]()
    for teams in ((step.crews, *step.staffings) for step in shop.operations if freed):
        most.update(dict(sorted(need for team in teams for need in team)))
    for spec in shop.machines if freed else ():
        most.update(dict(spec.setup_crews))
    return {crew for crew in freed if most[crew] > shop.crews[crew].size}


def ring_machines(shop: Shop) -> set[int]:
    """Return the machines that could deadlock: those on a circle of routes with limited input."""
    if shop.scenario.allow_swap:
        return set()
    import networkx as nx

    hops: set[tuple[tuple[int, ...], ...]] = set()
    for job in shop.jobs:
        choices = [tuple(shop.operations[k].times) for k in job.operations]
        if job.routing != "concurrent":
            hops.update(
                pairwise(choices) if job.routing == "sequence" else permutations(choices, 2)
            )
    ways = {way for hop in hops for way in product(*hop)}
    graph = nx.DiGraph([(a, b) for a, b in ways if shop.machines[b].input_store is not None])
    circles = (group for group in nx.strongly_connected_components(graph) if len(group) > 1)
    return {machine for group in circles for machine in group} | set(nx.nodes_with_selfloops(graph))

"""Recognises flow lines, whose jobs all pass their stages in one direction."""

from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from simfactory.model.shop import NOTHING, Shop, ShopJob
from simfactory.optimizers.common.loads import group_by_stage


def stage_of_machines(shop: Shop) -> list[int]:
    """Label each machine with its stage: machines that stand in for each other share one."""
    stage = list(range(len(shop.machines)))
    for machines in group_by_stage([*{tuple(step.times) for step in shop.operations}]):
        for machine in machines:
            stage[machine] = machines[0]
    return stage


def _routes(shop: Shop, stage: list[int]) -> dict[tuple[int, ...], ShopJob]:
    """Return each sequence of stages that some job takes, with one such job."""
    visits = [stage[next(iter(step.times))] for step in shop.operations]
    return {tuple(visits[job.operations.start : job.operations.stop]): job for job in shop.jobs}


def stages_of(shop: Shop) -> list[list[int]]:
    """Return the machines of each stage that is in use, in the direction of flow."""
    stage = stage_of_machines(shop)
    line: TopologicalSorter[int] = TopologicalSorter()
    for route in sorted(_routes(shop, stage)):
        line.add(route[0])
        for earlier, later in pairwise(route):
            line.add(later, earlier)
    return [[m for m, its in enumerate(stage) if its == label] for label in line.static_order()]


def why_not_a_line(shop: Shop) -> str | None:
    # Each bay would count as a stage, which all jobs but one skip.
    if (last := shop.machines[-1]).bay_of != NOTHING:
        return f"jobs pass each other at the unlimited machine {last.id}"
    line: TopologicalSorter[int] = TopologicalSorter()
    witness: dict[tuple[int, int], str] = {}
    for route, job in _routes(shop, stage_of_machines(shop)).items():
        if len(set(route)) < len(route):
            again = next(each for each in route if route.count(each) > 1)
            return f"job {job.id} returns to the stage of machine {shop.machines[again].id}"
        for earlier, later in pairwise(route):
            line.add(later, earlier)
            witness.setdefault((earlier, later), job.id)
    try:
        line.prepare()
    except CycleError as cycle:
        legs = (
            f"job {witness[a, b]} goes from {shop.machines[a].id} to {shop.machines[b].id}"
            for a, b in pairwise(cycle.args[1])
        )
        return f"the routes have no common direction: {', '.join(legs)}"
    return None

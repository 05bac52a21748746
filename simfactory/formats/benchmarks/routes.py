"""Builds a benchmark's scenario, with ids that count from 1 in file order."""

from collections.abc import Iterable, Sequence

from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.time import Exact

Route = Iterable[tuple[int, Exact]]
"""A job's visits: the machine, counted from 0, and the time."""


def machine_ids(count: int) -> list[str]:
    return [f"M{number}" for number in range(1, count + 1)]


def numbered_jobs(routes: Iterable[Sequence[Operation]]) -> list[Job]:
    return [Job(f"J{number}", route) for number, route in enumerate(routes, 1)]


def routed_shop(name: str, machines: int, routes: Iterable[Route], *, same_order: bool) -> Scenario:
    """Return a shop in which each operation has one machine."""
    ids = machine_ids(machines)
    jobs = numbered_jobs(
        [Operation(f"O{step}", {ids[place]: time}) for step, (place, time) in enumerate(route, 1)]
        for route in routes
    )
    return Scenario([Machine(machine) for machine in ids], jobs, name=name, same_order=same_order)

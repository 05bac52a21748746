"""Checks that the relations among jobs and operations can be met at all."""

from collections.abc import Iterable, Mapping, Sequence

from simfactory.model.inspector import Inspector
from simfactory.model.matching import distinct_machines
from simfactory.model.scenario_fields import Job


def find_cycle(arcs: Iterable[tuple[str, str]]) -> list[str]:
    """Return the nodes of a cycle with the first repeated at the end, or an empty list."""
    import networkx as nx

    graph = nx.DiGraph(list(arcs))
    if nx.is_directed_acyclic_graph(graph):
        return []
    # Searching the whole graph for a cycle takes quadratic time; one component does not.
    for component in nx.strongly_connected_components(graph):
        start = min(component)
        if len(component) > 1 or graph.has_edge(start, start):
            cycle = [arc[0] for arc in nx.find_cycle(graph.subgraph(component).copy(), start)]
            return [*cycle, cycle[0]]
    return []


def merged_groups(job: Job, lists: Iterable[Sequence[str]]) -> list[list[str]]:
    """Return groups of the job's operations, with those that share an operation joined."""
    groups: list[set[str]] = []
    for listed in map(set, lists):
        joined = listed.union(*(group for group in groups if group & listed))
        groups = [group for group in groups if not group & listed] + [joined]
    return [[step.id for step in job.operations if step.id in group] for group in groups]


def check_job_order(top: Inspector, jobs: Sequence[Job]) -> None:
    arcs = [(earlier, job.id) for job in jobs for earlier in job.after]
    if arcs and (cycle := find_cycle(arcs)):
        position = next(i for i, job in enumerate(jobs) if job.id == cycle[0])
        top.report(("jobs", position, "after"), f"jobs wait in a circle: {_say(cycle)}")


def check_route(at: Inspector, job: Job, places: Mapping[str, list[int]]) -> None:
    """Check one job. ``places`` is empty where the machines themselves are at fault."""
    if job.no_wait and job.routing == "concurrent":
        at.reject(("routing",), job.routing, "sequence or any_order for a no-wait job")
    if job.synchronized and job.routing != "concurrent":
        at.reject(("routing",), job.routing, "concurrent for a job with synchronized operations")
        return
    groups = merged_groups(job, job.synchronized)
    group_of = {step: " + ".join(group) for group in groups for step in group}
    if any(step.after for step in job.operations):
        arcs = [(group_of.get(a, a), group_of.get(b, b)) for a, b in job.precedences()]
        if cycle := find_cycle(arcs):
            listed = " (routing 'sequence' runs them as listed)" * (job.routing == "sequence")
            together = " (synchronized operations count as one)" * bool(groups)
            message = f"operations wait in a circle: {_say(cycle)}{listed}{together}"
            at.report(("operations",), message)
    for position, (a, b) in enumerate(job.exclusive):
        if group_of.get(a, a) == group_of.get(b, b):
            why = "they are one operation" if a == b else "they are synchronized"
            at.report(("exclusive", position), f"{a!r} and {b!r} cannot exclude each other: {why}")
    if places and (job.distinct_machines or groups):
        _check_enough_machines(at, job, groups, places)


def _check_enough_machines(
    at: Inspector, job: Job, groups: list[list[str]], places: Mapping[str, list[int]]
) -> None:
    key = "distinct_machines" if job.distinct_machines else "synchronized"
    choices = {
        step.id: [machine for name in step.machines for machine in places[name]]
        for step in job.operations
    }
    for group in [list(choices)] if job.distinct_machines else groups:
        if distinct_machines({step: choices[step] for step in group}) is None:
            at.report(
                (key,),
                f"{key} needs a machine of its own for each of {', '.join(map(repr, group))},"
                " but too few machines can do them",
            )


def _say(cycle: list[str]) -> str:
    return " before ".join(map(repr, cycle))

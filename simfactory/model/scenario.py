"""The scenario: a plant and the work to be done in it, checked when it is built."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from simfactory.model import display
from simfactory.model.checks import find_problems
from simfactory.model.errors import InputError
from simfactory.model.expansion import routed_jobs
from simfactory.model.factory_fields import (
    Batch,
    Hold,
    Maintenance,
    MaintenanceClock,
    Material,
    Receipt,
    Rework,
)
from simfactory.model.objective import OBJECTIVES
from simfactory.model.scenario_fields import (
    Crew,
    FailureClock,
    Failures,
    Job,
    Machine,
    Operation,
    Pin,
    Product,
    Routing,
    Setup,
    Transport,
    UncheckedScenario,
    WorkInProgress,
)

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "OBJECTIVES",
    "Batch",
    "Crew",
    "FailureClock",
    "Failures",
    "Hold",
    "Job",
    "Machine",
    "Maintenance",
    "MaintenanceClock",
    "Material",
    "Operation",
    "Pin",
    "Product",
    "Receipt",
    "Rework",
    "Routing",
    "Scenario",
    "Setup",
    "Transport",
    "WorkInProgress",
]


@dataclass(frozen=True, repr=False)
class Scenario(UncheckedScenario):
    """A plant and its jobs. Building one checks it, and raises InputError with every problem."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if problems := find_problems(self):
            raise InputError(*problems)

    def __repr__(self) -> str:
        machines = sum(machine.copies for machine in self.machines)
        jobs = sum(job.copies for job in self.jobs)
        operations = sum(job.copies * len(job.operations) for job in routed_jobs(self))
        title = f" {self.name!r}" if self.name else ""
        sizes = f"{machines} machines, {jobs} jobs, {operations} operations"
        return f"<Scenario{title}: {sizes}>"

    def _repr_html_(self) -> str:
        return display.scenario_html(self)

    def precedence_graph(self) -> "nx.DiGraph[tuple[str, str]]":
        """Return the graph of what must end before what starts, on (job, operation) ids."""
        import networkx as nx

        graph: nx.DiGraph[tuple[str, str]] = nx.DiGraph()
        entries: dict[str, list[tuple[str, str]]] = {job.id: [] for job in self.jobs}
        exits: dict[str, list[tuple[str, str]]] = {job.id: [] for job in self.jobs}
        for job in routed_jobs(self):
            for copy in job.copy_ids():
                nodes = [(copy, operation.id) for operation in job.operations]
                graph.add_nodes_from(nodes)
                graph.add_edges_from(((copy, a), (copy, b)) for a, b in job.precedences())
                entries[job.id] += [node for node in nodes if not graph.pred[node]]
                exits[job.id] += [node for node in nodes if not graph.succ[node]]
        for job in self.jobs:
            for earlier in job.after:
                graph.add_edges_from((a, b) for a in exits[earlier] for b in entries[job.id])
        return graph

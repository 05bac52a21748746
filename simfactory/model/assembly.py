"""An assembly line: tasks to be shared among stations, checked when it is built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from simfactory.model import display, frozen
from simfactory.model.assembly_checks import find_problems
from simfactory.model.assembly_fields import (
    LINE_OBJECTIVES,
    MAX_STATIONS,
    Station,
    Task,
    UncheckedLine,
    numbered_stations,
)
from simfactory.model.errors import InputError
from simfactory.model.time import Number

if TYPE_CHECKING:
    import networkx as nx

__all__ = [
    "LINE_OBJECTIVES",
    "MAX_STATIONS",
    "AssemblyLine",
    "Station",
    "Task",
    "numbered_stations",
]


@dataclass(frozen=True, init=False, repr=False)
class AssemblyLine(UncheckedLine):
    """Stations in order, and their tasks. Building one raises InputError with every problem.

    ``stations`` holds `Station` records or ids, or is a number for ``S1``, ``S2`` and so on.
    Without it there is a station for each worker, or else their number is left open.
    ``cycle_time`` is the most work that a station may have.
    """

    def __init__(
        self,
        stations: Sequence[Station | str] | int = (),
        tasks: Sequence[Task] = (),
        *,
        name: str | None = None,
        time_unit: str | None = None,
        objective: str | None = None,
        cycle_time: Number | None = None,
        paced: bool = False,
        workers: Sequence[str] = (),
    ) -> None:
        staff = frozen.names(workers or ())
        vars(self).update(
            stations=_stations(() if stations is None else stations, len(staff)),
            tasks=frozen.tuple_of()(tasks),
            name=frozen.name(name),
            time_unit=time_unit,
            objective=objective,
            cycle_time=frozen.number(cycle_time),
            paced=paced,
            workers=staff,
            _derived={},
        )
        if problems := find_problems(self):
            raise InputError(*problems)

    def __repr__(self) -> str:
        title = f" {self.name!r}" if self.name else ""
        stations = f"{len(self.stations)} stations" if self.stations else "stations left open"
        return f"<AssemblyLine{title}: {stations}, {len(self.tasks)} tasks>"

    def _repr_html_(self) -> str:
        return display.line_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_derived": {}}

    def precedence_graph(self) -> "nx.DiGraph[str]":
        """Return the graph of which task must be done before which, on their ids."""
        import networkx as nx

        graph: nx.DiGraph[str] = nx.DiGraph()
        graph.add_nodes_from(task.id for task in self.tasks)
        graph.add_edges_from((earlier, task.id) for task in self.tasks for earlier in task.after)
        return graph


def _stations(given: Any, workers: int) -> Any:
    if isinstance(count := frozen.number(given), int):
        is_count = type(count) is int and 1 <= count <= MAX_STATIONS
        return numbered_stations(count) if is_count else count
    listed = frozen.names(given)
    records = tuple(Station(item) if isinstance(item, str) else item for item in listed)
    return records or numbered_stations(workers)

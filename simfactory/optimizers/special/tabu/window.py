"""A period of a schedule as a small shop of its own.

What comes before the period turns into releases, and what comes after it into deliveries. So a
path through the window is exactly as long as it is in the whole schedule.
"""

import numpy as np

from simfactory.optimizers.special.tabu.graph import Graph
from simfactory.optimizers.special.tabu.network import NO_PATH, Indices, Network, Records, Solution


class Window:
    def __init__(self, whole: Network, graph: Graph, order: Indices, span: range) -> None:
        """Cut a span out of a topological order of the graph."""
        self._order, self._span = order, span
        inside = order[span.start : span.stop]
        is_operation = order < len(graph.option)
        self._places = slice(*(int(is_operation[:k].sum()) for k in (span.start, span.stop)))
        """Where its operations stand in the order of a solution."""
        self._operations = operations = inside[inside < len(graph.option)]
        members = np.concatenate([operations, inside[inside >= len(graph.option)]])
        counts = whole.first_option[operations + 1] - whole.first_option[operations]
        first_option = np.concatenate([[0], np.cumsum(counts)])
        self._option_shift = whole.first_option[operations] - first_option[:-1]
        options = whole.options[np.arange(first_option[-1]) + np.repeat(self._option_shift, counts)]
        nodes = self._nodes(graph, members)
        anchors = nodes[len(members) : -1]
        self._bound_machines(anchors, graph, whole.options["machine"])
        has_exit = nodes["delivery"] > NO_PATH // 2
        has_exit[len(members) : -1] = anchors["tail"] > NO_PATH // 2
        finals = np.flatnonzero(has_exit).astype(np.uint32)
        self.network = Network(nodes, options, first_option, finals, len(members))
        option = (graph.option[operations] - self._option_shift).astype(np.uint32)
        self.start = Solution(np.arange(len(operations), dtype=np.uint32), option)

    def overlaps(self, other: "Window") -> bool:
        return self._span.start < other._span.stop and other._span.start < self._span.stop

    def paste(self, part: Solution, into: Solution) -> Solution:
        """Return a solution of the whole shop in which the window's operations follow a part."""
        order, option = into.order.copy(), into.option.copy()
        order[self._places] = self._operations[part.order]
        option[self._operations] = part.option + self._option_shift
        return Solution(order, option)

    def _nodes(self, graph: Graph, members: Indices) -> Records:
        """Return the members and the anchors, with the arcs that leave the window cut."""
        old = graph.nodes
        nodes = np.concatenate([old[members], old[len(graph.order) :]])
        nothing = len(nodes) - 1
        renamed = np.full(len(old), nothing, np.uint32)
        renamed[members] = np.arange(len(members))
        inside, junctions = nodes[: len(members)], nodes[len(self._operations) : len(members)]
        for rows, pred, succ in (
            (inside, "job_pred", "job_succ"),
            (junctions, "machine_pred", "machine_succ"),
        ):
            for arc, limit, length in ((pred, "release", "end"), (succ, "delivery", "tail")):
                others = rows[arc].copy()
                rows[arc] = renamed[others]
                beyond = np.where(rows[arc] == nothing, old[length][others], NO_PATH)
                rows[limit] = np.maximum(rows[limit], beyond)
        return nodes

    def _bound_machines(self, anchors: Records, graph: Graph, machine_of: Indices) -> None:
        """Give each anchor the end of its machine's earlier work and the tail of its later work."""
        order, span = self._order, self._span
        for length, outside in (("end", order[: span.start]), ("tail", order[span.stop :])):
            operations = outside[outside < len(graph.option)]
            lengths = anchors[length].copy()
            machines = machine_of[graph.option[operations]]
            np.maximum.at(lengths, machines, graph.nodes[length][operations])
            anchors[length] = lengths

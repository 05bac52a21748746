"""A schedule as a disjunctive graph that keeps its topological order, heads and tails current."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.optimizers.special.tabu.network import NO_PATH, Indices, Network, Records, Solution

Node = np.uint32
Rank = np.int32


class Graph(NamedTuple):
    nodes: Records
    order: Indices
    """Operations and junctions, each after its predecessors."""
    option: Indices
    displaced: Indices
    """Scratch for mending the order."""


def new_graph(network: Network) -> Graph:
    order = np.zeros(network.first_anchor, np.uint32)
    return Graph(
        network.nodes.copy(), order, network.first_option[:-1].astype(np.uint32), order.copy()
    )


def load(graph: Graph, network: Network, solution: Solution) -> None:
    """Make the graph that of a solution."""
    nodes, count = graph.nodes, len(graph.option)
    graph.option[:] = solution.option
    chosen = network.options[solution.option]
    nodes["time"][:count] = chosen["time"]
    _line_up(nodes, solution.order, chosen["machine"] + Node(len(graph.order)), len(graph.order))
    if _sort(nodes, graph.order) < len(graph.order):
        raise ValueError("the machines' orders contradict precedence")
    _retime(nodes, graph.order, Rank(0), Rank(len(graph.order) - 1))


def solution_of(graph: Graph) -> Solution:
    """Return a copy of the graph's schedule, with the operations in the order of their starts."""
    order = by_start(graph)
    return Solution(order[order < len(graph.option)], graph.option.copy())


def by_start(graph: Graph) -> Indices:
    """Return a topological order in which the heads never fall."""
    heads = (graph.nodes["end"] - graph.nodes["time"])[graph.order]
    order: Indices = graph.order[np.argsort(heads, kind="stable")]
    return order


@kernel(allocates=False)
def _line_up(nodes: Records, operations: Indices, anchor_of: Indices, first_anchor: int) -> None:
    for anchor in range(first_anchor, len(nodes) - 1):
        nodes[anchor].machine_pred = nodes[anchor].machine_succ = anchor
    for operation in operations:
        _link(nodes, operation, nodes[anchor_of[operation]].machine_pred)


@kernel(allocates=False)
def _link(nodes: Records, operation: Node, after: Node) -> None:
    before = nodes[after].machine_succ
    nodes[operation].machine_pred, nodes[operation].machine_succ = after, before
    nodes[after].machine_succ = nodes[before].machine_pred = operation


@kernel(allocates=False)
def _sort(nodes: Records, order: Indices) -> int:
    """Find a topological order, and return its length, which falls short if there is a cycle."""
    size, placed = len(order), 0
    for index in range(size):
        node = nodes[index]
        node.mark = int(node.job_pred < size) + int(node.machine_pred < size)
        if not node.mark:
            order[placed] = index
            placed += 1
    rank = 0
    while rank < placed:
        node = nodes[order[rank]]
        node.rank = rank
        rank += 1
        for later in (node.job_succ, node.machine_succ):
            if later < size:
                nodes[later].mark -= 1
                if not nodes[later].mark:
                    order[placed] = later
                    placed += 1
    return placed


@kernel(allocates=False)
def _retime(nodes: Records, order: Indices, low: Rank, high: Rank) -> None:
    """Update the heads from one rank on, and the tails up to another."""
    for rank in range(low, len(order)):
        node = nodes[order[np.uint64(rank)]]
        head = max(node.release, nodes[node.job_pred].end, nodes[node.machine_pred].end)
        node.end = head + node.time
    for rank in range(high, -1, -1):
        node = nodes[order[np.uint64(rank)]]
        rest = max(node.delivery, nodes[node.job_succ].tail, nodes[node.machine_succ].tail)
        node.tail = rest + node.time


@kernel(allocates=False)
def longest_path(nodes: Records, finals: Indices) -> int:
    """Return the objective's value."""
    longest = NO_PATH
    for final in finals:
        longest = max(longest, longest_to(nodes, final))
    return longest


@kernel(allocates=False)
def longest_to(nodes: Records, final: Node) -> int:
    node = nodes[final]
    length: int = node.end + node.delivery
    if node.rank < 0:
        is_unused = node.machine_pred == final
        length = NO_PATH if is_unused else nodes[node.machine_pred].end + node.tail
    return length


@kernel(allocates=False)
def may_lead_to(nodes: Records, source: Node, target: Node) -> bool:
    """Return False only if no path leads from one node to the other, zero times or not."""
    one, other = nodes[source], nodes[target]
    return bool(
        (source == target)
        | (
            (0 <= one.rank < other.rank)
            & (one.end <= other.end - other.time)
            & (one.tail - one.time >= other.tail)
        )
    )


@kernel(allocates=False)
def move(graph: Graph, operation: Node, after: Node, time: int) -> None:
    """Put an operation behind a node of any machine. The caller rules out a cycle."""
    nodes, node = graph.nodes, graph.nodes[operation]
    left, right = node.machine_pred, node.machine_succ
    nodes[left].machine_succ, nodes[right].machine_pred = right, left
    _link(nodes, operation, after)
    node.time = time
    # Every node whose arcs changed lies within these ranks, or on the side that is retimed.
    low = high = node.rank
    if nodes[after].rank > high:
        high = nodes[after].rank
        _make_way(graph, low, high, 1)
    elif 0 <= nodes[node.machine_succ].rank < low:
        low = nodes[node.machine_succ].rank
        _make_way(graph, high, low, -1)
    _retime(nodes, graph.order, low, high)


@kernel(allocates=False)
def _make_way(graph: Graph, source: int, target: int, step: int) -> None:
    """Carry the node at one rank past another rank, and with it the nodes that depend on it."""
    nodes, order, displaced = graph.nodes, graph.order, graph.displaced
    displaced[0] = order[source]
    nodes[order[source]].mark = 1
    carried, free = 1, source
    for rank in range(source + step, target + step, step):
        index = order[np.uint64(rank)]
        node = nodes[index]
        if step > 0:
            mark = nodes[node.job_pred].mark | nodes[node.machine_pred].mark
        else:
            mark = nodes[node.job_succ].mark | nodes[node.machine_succ].mark
        # Written to both lists and counted in one: a branch here could not be predicted.
        node.mark, node.rank = mark, free
        order[np.uint64(free)] = displaced[np.uint64(carried)] = index
        carried += mark
        free += step * (1 - mark)
    for position in range(carried):
        index = displaced[position]
        order[np.uint64(free)] = index
        nodes[index].mark, nodes[index].rank = 0, free
        free += step

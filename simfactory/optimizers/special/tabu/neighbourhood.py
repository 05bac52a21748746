"""The moves along one critical path: shifts within its blocks, and changes of machine."""

import math

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below
from simfactory.optimizers.special.tabu.graph import Graph, Node, longest_to, may_lead_to
from simfactory.optimizers.special.tabu.memory import Memory, is_shift_tabu, offer
from simfactory.optimizers.special.tabu.network import NO_PATH, Indices, Network, Records
from simfactory.optimizers.special.tabu.stretches import Stretch, estimate, joined, stretch_of

SAME_MACHINE = -1
"""In place of the option of a move."""

# Limits on the places tried, which keep an iteration linear in the size of the shop.
_SHIFT_REACH = 60
_INSERTION_REACH = 20


@kernel(allocates=False)
def choose_move(graph: Graph, network: Network, memory: Memory, cursors: Indices) -> bool:
    """Put the best move of a random critical path into the choice. Return whether there is one."""
    nodes, count = graph.nodes, len(graph.option)
    memory.choice.cost, memory.choice.ties = math.inf, 0
    is_flexible = len(network.options) > count
    for machine in range(len(cursors) if is_flexible else 0):
        cursors[machine] = nodes[network.first_anchor + machine].machine_pred
    index = last = _critical_final(nodes, network.finals, memory.state.value, memory.rng)
    if index >= len(graph.order):
        return False
    while True:
        node = nodes[index]
        if is_flexible and index < count:
            _try_other_machines(graph, network, memory, cursors, index)
        head = node.end - node.time
        by_job = node.job_pred < len(graph.order) and nodes[node.job_pred].end == head
        by_machine = node.machine_pred < len(graph.order) and nodes[node.machine_pred].end == head
        if by_job and by_machine:
            by_machine = below(memory.rng, 2) == 0
        if by_machine and index < count:
            index = node.machine_pred
            continue
        if index != last:
            _try_shifts(nodes, memory, index, last)
        if not (by_job or by_machine):
            return memory.choice.ties > 0
        index = last = node.machine_pred if by_machine else node.job_pred


@kernel(allocates=False)
def _critical_final(nodes: Records, finals: Indices, value: int, rng: Rng) -> Node:
    chosen, ties = finals[0], 0
    for final in finals:
        if longest_to(nodes, final) == value:
            ties += 1
            if ties == 1 or below(rng, ties) == 0:
                chosen = final
    return Node(nodes[chosen].machine_pred if nodes[chosen].rank < 0 else chosen)


@kernel(allocates=False)
def _try_shifts(nodes: Records, memory: Memory, first: Node, last: Node) -> None:
    """Offer the moves of N7: either end of a block into it, and any operation to either end."""
    choice = memory.choice
    before, behind = nodes[nodes[first].machine_pred], nodes[nodes[last].machine_succ]
    # Where a block touches its machine's anchor, another operation at that end gains nothing.
    is_front_open = before.rank >= 0 or before.end < nodes[first].end - nodes[first].time
    is_back_open = behind.rank >= 0 or behind.tail < nodes[last].tail - nodes[last].time
    free_from, edge = before.end, stretch_of(nodes, first)
    inner, operation = Stretch(0, 0, NO_PATH, NO_PATH), first
    for distance in range(_SHIFT_REACH):
        operation = nodes[operation].machine_succ
        own, tail = stretch_of(nodes, operation), nodes[nodes[operation].machine_succ].tail
        may_gain = is_front_open or operation == last
        length = estimate(free_from, own, joined(edge, inner), tail)
        if length <= choice.cost and distance and may_gain:
            _offer_shift(nodes, memory, length, operation, first)
        inner = joined(inner, own)
        length = estimate(free_from, inner, edge, tail)
        if length <= choice.cost and may_gain:
            _offer_shift(nodes, memory, length, first, operation)
        if operation == last:
            break
    if not is_back_open:
        return
    tail, edge = behind.tail, stretch_of(nodes, last)
    inner, operation = Stretch(0, 0, NO_PATH, NO_PATH), last
    for distance in range(_SHIFT_REACH):
        operation = nodes[operation].machine_pred
        if operation == first:
            break
        own, free_from = stretch_of(nodes, operation), nodes[nodes[operation].machine_pred].end
        length = estimate(free_from, joined(inner, edge), own, tail)
        if length <= choice.cost and distance:
            _offer_shift(nodes, memory, length, operation, last)
        inner = joined(own, inner)
        length = estimate(free_from, edge, inner, tail)
        if length <= choice.cost:
            _offer_shift(nodes, memory, length, last, operation)


@kernel(allocates=False)
def _offer_shift(nodes: Records, memory: Memory, length: int, operation: Node, past: Node) -> None:
    node = nodes[operation]
    is_forward = node.rank < nodes[past].rank
    source, target = (node.job_succ, past) if is_forward else (past, node.job_pred)
    if not may_lead_to(nodes, source, target):
        is_tabu = length >= memory.state.best_value and is_shift_tabu(
            nodes, memory, operation, past
        )
        after = past if is_forward else nodes[past].machine_pred
        cost = math.inf if is_tabu else float(length)
        offer(memory.choice, memory.rng, cost, operation, after, SAME_MACHINE)


@kernel(allocates=False)
def _try_other_machines(
    graph: Graph, network: Network, memory: Memory, cursors: Indices, operation: Node
) -> None:
    """Offer the best place on each other machine: Mastrolilli and Gambardella's k-insertion."""
    nodes, node, state = graph.nodes, graph.nodes[operation], memory.state
    ready = max(node.release, nodes[node.job_pred].end)
    rest = max(node.delivery, nodes[node.job_succ].tail)
    left_behind = NO_PATH
    if node.machine_pred != node.machine_succ:
        left_behind = nodes[node.machine_pred].end + nodes[node.machine_succ].tail
    for option in range(network.first_option[operation], network.first_option[operation + 1]):
        time, machine = network.options[option].time, network.options[option].machine
        toll = state.workload_weight * (time - node.time)
        if max(ready + time + rest, left_behind) + toll > memory.choice.cost:
            break
        is_tabu = memory.option_until[option] > state.iteration
        if option == graph.option[operation] or (is_tabu and memory.choice.cost < math.inf):
            continue
        # The path is walked backwards, so each machine's cursor only ever moves one way.
        cursor = cursors[machine]
        while nodes[cursor].rank > node.rank:
            cursor = nodes[cursor].machine_pred
        cursors[machine] = cursor
        after, around = _best_place(nodes, cursor, ready, rest)
        cost = math.inf if is_tabu else max(around + time, left_behind) + toll
        offer(memory.choice, memory.rng, cost, operation, after, option)


@kernel(allocates=False)
def _best_place(nodes: Records, start: Node, ready: int, rest: int) -> tuple[Node, int]:
    """Return the node to go behind, and the head plus the tail that an operation has there.

    The start agrees with the topological order, so it closes no cycle. Nor does passing a node
    that ends after the job is ready, or one whose tail is longer than the job's.
    """
    best = after = start
    least = max(ready, nodes[start].end) + max(rest, nodes[nodes[start].machine_succ].tail)
    for _ in range(_INSERTION_REACH):
        passed = nodes[after]
        if passed.end <= ready or passed.rank < 0:
            break
        after = passed.machine_pred
        length = max(ready, nodes[after].end) + max(rest, passed.tail)
        best, least = (after, length) if length < least else (best, least)
    after = start
    for _ in range(_INSERTION_REACH):
        after = nodes[after].machine_succ
        passed = nodes[after]
        if passed.tail <= rest or passed.rank < 0:
            break
        length = max(ready, passed.end) + max(rest, nodes[passed.machine_succ].tail)
        best, least = (after, length) if length < least else (best, least)
    return best, least

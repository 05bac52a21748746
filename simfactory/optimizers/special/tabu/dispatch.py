"""A schedule by dispatching, in O(n log n): no machine stands idle while work waits for it."""

import heapq
from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.model.distribution import Floats
from simfactory.optimizers.special.tabu.network import Network, Records, Solution


class Rule(NamedTuple):
    urgency: Floats
    """A free machine takes the most urgent operation in its queue."""
    toll: Floats
    """An operation joins the queue where it would end first, with this added for each option."""
    claim: Floats
    """What each option adds to its machine's toll until the operation has joined a queue."""


@kernel
def dispatch(network: Network, rule: Rule, solution: Solution) -> None:
    """Fill in a solution. An event is a node that is ready, or the anchor of a free machine."""
    nodes, size, count = network.nodes.copy(), network.first_anchor, len(solution.order)
    machines = len(nodes) - 1 - size
    booked_until, claimed = np.zeros(machines), np.zeros(machines)
    for option in range(len(network.options)):
        claimed[network.options[option].machine] += rule.claim[option]
    # Times and urgencies are both floats, so that one kind of heap is compiled.
    events = [(0.0, 0) for _ in range(0)]
    queues = [[(0.0, 0) for _ in range(0)] for _ in range(machines)]
    for machine in range(machines):
        booked_until[machine] = nodes[size + machine].end
    for index in range(size):
        node = nodes[index]
        node.mark = int(node.job_pred < size) + int(index >= count and node.machine_pred < size)
        if not node.mark:
            heapq.heappush(events, (float(node.release), index))
    placed = 0
    while events:
        now, index = heapq.heappop(events)
        if index < count:
            option = _book(network, rule, booked_until, claimed, index, now)
            solution.option[index], nodes[index].time = option, network.options[option].time
            machine = network.options[option].machine
            if not queues[machine]:
                heapq.heappush(events, (max(now, nodes[size + machine].end), size + machine))
            heapq.heappush(queues[machine], (-rule.urgency[index], index))
        elif index < size:
            _pass_on(nodes, events, nodes[index].job_succ, now)
            _pass_on(nodes, events, nodes[index].machine_succ, now)
        else:
            _, operation = heapq.heappop(queues[index - size])
            solution.order[placed] = operation
            placed += 1
            nodes[index].end = end = now + nodes[operation].time
            _pass_on(nodes, events, nodes[operation].job_succ, end)
            if queues[index - size]:
                heapq.heappush(events, (end, index))


@kernel(allocates=False)
def _book(
    network: Network, rule: Rule, booked_until: Floats, claimed: Floats, operation: int, now: float
) -> int:
    chosen, least = 0, np.inf
    for option in range(network.first_option[operation], network.first_option[operation + 1]):
        machine = network.options[option].machine
        claimed[machine] -= rule.claim[option]
        end = max(now, booked_until[machine]) + network.options[option].time
        if end + rule.toll[option] + claimed[machine] < least:
            chosen, least = option, end + rule.toll[option] + claimed[machine]
    machine = network.options[chosen].machine
    booked_until[machine] = max(now, booked_until[machine]) + network.options[chosen].time
    return chosen


@kernel
def _pass_on(nodes: Records, events: list[tuple[float, int]], later: int, end: float) -> None:
    if later < len(nodes) - 1:
        node = nodes[later]
        node.release = max(node.release, int(end))
        node.mark -= 1
        if not node.mark:
            heapq.heappush(events, (float(node.release), int(np.int64(later))))

"""The part of the disjunctive graph that no schedule changes, as arrays for the kernels.

Every node has two arcs in and two out, one along its job and one along its machine. The nodes are:

- the operations, in the shop's order;
- junctions, which take no time and use their four arcs to spell out precedence between jobs;
- an anchor for each machine, which comes before its first operation and after its last, and
  holds the earliest start of the one and the least tail after the other;
- one last node that stands for no node.
"""

from collections import defaultdict
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, Shop

Records = NDArray[Any]
Indices = NDArray[np.uint32]
"""Unsigned, which spares every look-up the test for a negative index."""

NO_PATH = -2 * NEVER
"""The tail of a node from which no path leads to the end of a job that counts.
A whole horizon added to it stays below half of it."""

_ARCS = ("job_pred", "job_succ", "machine_pred", "machine_succ")
_NODE = np.dtype(
    [
        *((arc, np.uint32) for arc in _ARCS),
        ("time", np.int64),
        ("release", np.int64),
        ("delivery", np.int64),  # What the objective adds to its end.
        ("end", np.int64),  # Its head plus its time.
        ("tail", np.int64),  # The longest path from its start.
        ("rank", np.int32),  # Its place in the topological order; -1 for an anchor or no node.
        ("mark", np.int32),  # Scratch, and 0 between uses.
    ],
    align=True,
)
_OPTION = np.dtype([("time", np.int64), ("machine", np.uint32)], align=True)
# Uncompiled, only rows of `np.record` have their fields as attributes.
NODE, OPTION = np.dtype((np.record, _NODE)), np.dtype((np.record, _OPTION))


class Network(NamedTuple):
    nodes: Records
    options: Records
    """The machines that each operation may use, fastest first."""
    first_option: NDArray[np.int64]
    """Where each operation's options begin, and at last where they all end."""
    finals: Indices
    """Where the paths end that the objective counts: at nodes with a delivery, or at anchors."""
    first_anchor: int


class Solution(NamedTuple):
    order: Indices
    """All operations. Each machine takes its own in this order."""
    option: Indices
    """What each operation uses."""


def network_of(shop: Shop, objective: str) -> Network:
    count = len(shop.operations)
    wiring = _Wiring(shop)
    first_anchor = wiring.size
    nodes = np.zeros(first_anchor + len(shop.machines) + 1, NODE)
    nothing = len(nodes) - 1
    for arc in _ARCS:
        nodes[arc] = nothing
    nodes["job_pred"][1:count] = np.arange(count - 1)
    nodes["job_succ"][: count - 1] = np.arange(1, count)
    nodes["job_pred"][[job.operations[0] for job in shop.jobs]] = nothing
    nodes["job_succ"][[job.operations[-1] for job in shop.jobs]] = nothing
    for (node, arc), other in wiring.arcs.items():
        nodes[arc][node] = other
    nodes["release"][:count] = shop.releases
    nodes["end"][first_anchor:nothing] = [machine.available_from for machine in shop.machines]
    nodes["delivery"] = nodes["tail"] = NO_PATH
    nodes["rank"] = -1
    dues = {job.operations[-1]: 0 if objective == "makespan" else job.due for job in shop.jobs}
    deliveries = {final: -due for final, due in dues.items() if due is not None}
    finals = np.array(list(deliveries), np.uint32)
    nodes["delivery"][finals] = list(deliveries.values())
    if len(finals) == len(shop.jobs):
        nodes["tail"][first_anchor:nothing] = min(deliveries.values())
    return Network(nodes, *_options(shop), finals, first_anchor)


def plan_of(network: Network, solution: Solution) -> Plan:
    return Plan(solution.order.tolist(), network.options["machine"][solution.option].tolist())


def solution_from(network: Network, plan: Plan) -> Solution:
    wanted = np.array(plan.machine)[owners(network.first_option)]
    option = np.flatnonzero(network.options["machine"] == wanted)
    return Solution(np.array(plan.order, np.uint32), option.astype(np.uint32))


def owners(first_option: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the operation of each option."""
    return np.repeat(np.arange(len(first_option) - 1), np.diff(first_option))


def _options(shop: Shop) -> tuple[Records, NDArray[np.int64]]:
    times = [step.times for step in shop.operations]
    first_option = np.cumsum([0, *map(len, times)], dtype=np.int64)
    options = np.zeros(first_option[-1], OPTION)
    options["machine"] = np.fromiter(chain.from_iterable(times), np.uint32)
    options["time"] = np.fromiter(chain.from_iterable(map(dict.values, times)), np.int64)
    return options[np.lexsort((options["time"], owners(first_option)))], first_option


_Socket = tuple[int, str]
"""A node and one of its arcs."""


class _Wiring:
    """Precedence between jobs, through junctions. Jobs that wait for the same jobs share theirs."""

    def __init__(self, shop: Shop) -> None:
        self.size = len(shop.operations)
        self.arcs: dict[_Socket, int] = {}
        waiting: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
        for job in shop.jobs:
            if job.after:
                waiting[job.after].append(job.operations[0])
        uses = np.bincount(np.fromiter(chain.from_iterable(waiting), np.int64))
        ends = {
            earlier: self._fork((shop.jobs[earlier].operations[-1], "job_succ"), uses[earlier])
            for earlier in np.flatnonzero(uses).tolist()
        }
        for after, firsts in waiting.items():
            all_done = self._join([ends[earlier].pop() for earlier in after])
            for outlet, first in zip(self._fork(all_done, len(firsts)), firsts, strict=True):
                self._connect(outlet, (first, "job_pred"))

    def _fork(self, outlet: _Socket, count: int) -> list[_Socket]:
        branches = []
        for _ in range(count - 1):
            junction = self._junction_after(outlet)
            branches.append((junction, "machine_succ"))
            outlet = junction, "job_succ"
        return [*branches, outlet]

    def _join(self, outlets: list[_Socket]) -> _Socket:
        joined = outlets[0]
        for outlet in outlets[1:]:
            junction = self._junction_after(joined)
            self._connect(outlet, (junction, "machine_pred"))
            joined = junction, "job_succ"
        return joined

    def _junction_after(self, outlet: _Socket) -> int:
        self._connect(outlet, (self.size, "job_pred"))
        self.size += 1
        return self.size - 1

    def _connect(self, outlet: _Socket, inlet: _Socket) -> None:
        self.arcs[outlet], self.arcs[inlet] = inlet[0], outlet[0]

"""One tabu search, run in slices."""

from typing import NamedTuple

import numpy as np

from simfactory.compiled.kernels import kernel
from simfactory.compiled.rng import Rng, below, uniform
from simfactory.model.records import record
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.special.tabu.graph import (
    Graph,
    Node,
    load,
    longest_path,
    move,
    new_graph,
    solution_of,
)
from simfactory.optimizers.special.tabu.memory import (
    ARC_SLOTS,
    Choice,
    Memory,
    State,
    forbid_return,
)
from simfactory.optimizers.special.tabu.neighbourhood import SAME_MACHINE, choose_move
from simfactory.optimizers.special.tabu.network import Indices, Network, Solution

# No one setting suits every shop, so each walk draws its own from these ranges.
_ARC_TENURE = (2.5, 8)
_OPTION_TENURE = (4, 20)
_WORKLOAD_WEIGHT = (0.2, 1.5)

_NODE_VISITS_PER_SECOND = 300_000_000
SLICE_SECONDS = 0.01
"""Nominal, as `iterations_in` counts them."""


def iterations_in(network: Network, seconds: float) -> int:
    """Return about how many iterations a core makes. No clock is read, so that runs repeat."""
    visits = len(network.nodes) + len(network.options) // 2 + 100
    return max(1, int(min(seconds, 1e9) * _NODE_VISITS_PER_SECOND / visits))


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(low * (high / low) ** uniform(rng))


class Member(NamedTuple):
    """A schedule with its worth."""

    value: int
    workload: int
    solution: Solution

    @property
    def score(self) -> tuple[int, int]:
        return self.value, self.workload


def appraise(graph: Graph, network: Network, solution: Solution) -> Member:
    """Load a solution into a graph, and return it sorted by time."""
    load(graph, network, solution)
    workload = int(graph.nodes["time"].sum())
    return Member(longest_path(graph.nodes, network.finals), workload, solution_of(graph))


class Walk:
    """Walks share nothing that changes, so each can have a thread."""

    def __init__(self, network: Network, start: Solution, rng: Rng) -> None:
        self._network = network
        self._graph = graph = new_graph(network)
        load(graph, network, start)
        self._best = Solution(graph.order.copy(), graph.option.copy())
        self._cursors = np.zeros(len(graph.nodes) - 1 - network.first_anchor, np.uint32)
        self._state = state = record(State)
        state.value = state.best_value = longest_path(graph.nodes, network.finals)
        state.arc_tenure = round(log_uniform(rng, *_ARC_TENURE))
        state.option_tenure = round(log_uniform(rng, *_OPTION_TENURE))
        state.workload_weight = log_uniform(rng, *_WORKLOAD_WEIGHT)
        arc_until, option_until = (np.zeros(n, np.int64) for n in (ARC_SLOTS, len(network.options)))
        self._memory = Memory(state, record(Choice), arc_until, option_until, rng)

    @property
    def best_value(self) -> int:
        return int(self._state.best_value)

    @property
    def fruitless(self) -> int:
        """The iterations since its best schedule."""
        return int(self._state.iteration - self._state.improved_at)

    def advance(self, iterations: int, bound: int) -> None:
        _walk(
            self._graph, self._network, self._memory, self._cursors, self._best, iterations, bound
        )

    def advance_within(self, budget: Budget, iterations: int, bound: int) -> None:
        """Advance in slices, and give up once the time is over."""
        length = iterations_in(self._network, SLICE_SECONDS)
        for done in range(0, iterations, length):
            if budget.remaining:
                self.advance(min(length, iterations - done), bound)

    def finish(self) -> Member:
        """End the walk, and return its best schedule."""
        order, option = self._best
        return appraise(self._graph, self._network, Solution(order[order < len(option)], option))


@kernel(allocates=False)
def _walk(
    graph: Graph,
    network: Network,
    memory: Memory,
    cursors: Indices,
    best: Solution,
    iterations: int,
    bound: int,
) -> None:
    state = memory.state
    for _ in range(iterations):
        if state.best_value <= bound:
            return
        state.iteration += 1
        if not choose_move(graph, network, memory, cursors):
            continue
        _make_move(graph, network, memory)
        state.value = longest_path(graph.nodes, network.finals)
        is_level = state.value == state.best_value
        # An equal schedule replaces the best, so that the search drifts across plateaus.
        if state.value < state.best_value or (is_level and state.workload <= state.best_workload):
            if not is_level or state.workload < state.best_workload:
                state.improved_at = state.iteration
            state.best_value, state.best_workload = state.value, state.workload
            for rank in range(len(best.order)):
                best.order[rank] = graph.order[rank]
            for operation in range(len(best.option)):
                best.option[operation] = graph.option[operation]


@kernel(allocates=False)
def _make_move(graph: Graph, network: Network, memory: Memory) -> None:
    state, choice = memory.state, memory.choice
    operation, after = Node(choice.operation), Node(choice.after)
    time = graph.nodes[operation].time
    if choice.option == SAME_MACHINE:
        until = _expiry(state, state.arc_tenure, memory.rng)
        forbid_return(graph.nodes, memory, operation, after, until)
    else:
        until = _expiry(state, state.option_tenure, memory.rng)
        memory.option_until[graph.option[operation]] = until
        graph.option[operation] = choice.option
        state.workload += network.options[choice.option].time - time
        time = network.options[choice.option].time
    move(graph, operation, after, time)


@kernel(allocates=False)
def _expiry(state: State, tenure: int, rng: Rng) -> int:
    """Return the iteration that ends a ban: one to two tenures from the next."""
    return state.iteration + 1 + tenure + below(rng, tenure + 1)

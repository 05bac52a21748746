"""One search in progress: the tree, the best schedule, the budget and the history."""

from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.features import Feature, features_of
from simfactory.model.ordering import respecting_precedence
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Record, Request
from simfactory.optimizers.common.incumbent import History
from simfactory.optimizers.common.replay import INFEASIBLE, fitness
from simfactory.optimizers.papers.discrepancy.bounds import new_relaxation, node_bound
from simfactory.optimizers.papers.discrepancy.branching import new_tree, open_fork
from simfactory.optimizers.papers.discrepancy.dominance import new_trial
from simfactory.optimizers.papers.discrepancy.node import place_by_ect, root_of
from simfactory.optimizers.papers.discrepancy.problem import LATENESS, Problem
from simfactory.optimizers.papers.discrepancy.walk import EXHAUSTED, LEAF, walk

_WORK_PER_SLICE = 2_000_000
"""Some 10 ms."""
_JOBS_REMEMBERED = 1_000_000


class Sweep(NamedTuple):
    """Which lists one walk of the tree takes; see `branching.Status`."""

    limit: int | None
    open_levels: int
    last_level: int = NOTHING


class Ending(Enum):
    EXHAUSTED = "exhausted"
    IMPROVED = "improved"
    STOPPED = "stopped"


class TreeSearch:
    def __init__(
        self,
        shop: Shop,
        request: Request,
        problem: Problem,
        priority: Ints,
        *,
        switches: Sequence[bool],
        is_simulated: bool,
    ) -> None:
        self.shop, self.objective, self.budget = shop, request.objective, request.budget
        self.problem, self.node = problem, root_of(problem)
        self.tree = new_tree(problem, priority, switches)
        self.status = self.tree.status
        self.trial, self.relaxed = new_trial(len(priority)), new_relaxation(problem)
        self.is_simulated = is_simulated
        self.has_crews = is_simulated and Feature.CREWS in features_of(shop)
        self.known: dict[bytes, int] = {}
        self.history = History()
        self.improvements = self.simulations = 0
        self.seconds_per_run = 0.0
        with self.budget.compiling():
            place_by_ect(problem, self.node, priority[:0])
            self._walk(0)
            self._root_bound(-NEVER)
        order = np.array(respecting_precedence(shop, priority.tolist()), np.int64)
        place_by_ect(problem, self.node, order)
        self._keep(self._value())
        self.node = root_of(problem)
        self.bound = self._best_root_bound()
        if request.bound is not None:
            self.bound = max(self.bound, request.bound)

    @property
    def best(self) -> int:
        return int(self.status.best)

    @property
    def best_in_units(self) -> float | None:
        return in_units(self.shop, self.objective, self.best) if self.best < INFEASIBLE else None

    def plan(self) -> Plan:
        return Plan(self.best_order.tolist(), self.best_machines.tolist())

    def sweep(self, sweep: Sweep, *, until_improved: bool = False) -> Ending:
        """Walk the tree from its root."""
        status, budget = self.status, self.budget
        if status.depth:
            self.node, status.depth = root_of(self.problem), 0
        status.is_limited = sweep.limit is not None
        status.limit, status.open_levels = sweep.limit or 0, sweep.open_levels
        status.last_level = sweep.last_level
        open_fork(self.tree.forks[0])
        jobs, machines = self.problem.time.shape
        nodes_per_slice = 1 + _WORK_PER_SLICE // ((jobs + machines) * (machines + 20))
        while not self._is_over():
            event = self._walk(min(int(status.nodes) + nodes_per_slice, budget.iterations or NEVER))
            if event == EXHAUSTED:
                return Ending.EXHAUSTED
            if event == LEAF and (value := self._value()) < self.best:
                self._keep(value)
                if until_improved:
                    return Ending.IMPROVED
            budget.report(None, int(status.nodes))
        return Ending.STOPPED

    def follow_best(self) -> None:
        """Make the best list the one without discrepancies."""
        self.tree.priority[:] = self.best_order
        self.tree.usual_rank[self.best_order] = self.best_ranks

    def row(self) -> Record:
        return {
            "seconds": self.budget.elapsed,
            "nodes": int(self.status.nodes),
            "best": self.best_in_units,
            "discrepancies": self.best_discrepancies,
        }

    def _is_over(self) -> bool:
        return (
            self.best <= self.bound
            or self.budget.is_spent(int(self.status.nodes))
            # Leave time for one more run, and for the replay of the result.
            or self.budget.remaining < 2 * self.seconds_per_run
        )

    def _walk(self, last_node: int) -> int:
        return walk(self.problem, self.node, self.tree, self.trial, self.relaxed, last_node)

    def _leaf(self) -> tuple[Ints, Ints]:
        order = self.node.levels["job"][:-1].copy()
        return order, self.node.slots["machine"][: len(order)].copy()

    def _value(self) -> int:
        if not self.is_simulated:
            return int(self.node.levels["value"][-1])
        order, machines = self._leaf()
        # Only where machines compete for crews can more matter than each one's own sequence.
        before = self.node.slots["before"][: len(order)]
        key = before.tobytes() + (order.tobytes() if self.has_crews else b"")
        if key not in self.known:
            if len(self.known) * len(order) > _JOBS_REMEMBERED:
                self.known.clear()
            began = self.budget.elapsed
            plan = Plan(order.tolist(), machines.tolist())
            self.known[key] = fitness(self.shop, plan, self.objective)
            self.seconds_per_run = self.budget.elapsed - began
            self.simulations += 1
        return self.known[key]

    def _keep(self, value: int) -> None:
        self.status.best = value
        self.best_order, self.best_machines = self._leaf()
        self.best_ranks = self.tree.forks["machine_rank"][:-1].copy()
        self.best_discrepancies = int(self.tree.forks["spent"][-1])
        self.improvements += bool(self.history)
        self.history.add(self.row())
        self.budget.report(self.best_in_units, int(self.status.nodes))

    def _root_bound(self, best: int) -> int:
        return node_bound(self.problem, self.node, self.relaxed, 0, best)

    def _best_root_bound(self) -> int:
        """Energetic reasoning only refutes a value, so bisect for the largest that it refutes."""
        low = self._root_bound(NEVER)
        high = min(self.best, low + self.shop.horizon)
        while self.problem.objective == LATENESS and low < high and self.budget.remaining:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if self._root_bound(middle) >= middle else (low, middle - 1)
        return low

"""One pass through all stages, keeping at most so many states of each."""

from collections.abc import Callable, Iterator

import numpy as np

from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.papers.multistage.bounding import new_scratch
from simfactory.optimizers.papers.multistage.problem import Problem
from simfactory.optimizers.papers.multistage.stage import Stage, Status, expand, keep_only
from simfactory.optimizers.papers.multistage.state import BOUND, END, PARENT, RANK

_WORK_PER_SLICE = 5_000_000
"""Some 10 ms."""
_SPARE_BYTES = 200_000
"""Rows beyond twice the width, so that a narrow beam need not be trimmed all the time."""


def bytes_per_state(problem: Problem, root: Ints) -> int:
    """Return what each unit of width costs: three rows, a decision per stage, and indexes."""
    return 8 * (3 * len(root) + 3 * len(problem.operations) + 16)


class Beam:
    def __init__(self, problem: Problem, root: Ints, status: Status, width: int) -> None:
        self.problem, self.status, self.width = problem, status, width
        self.states = root[np.newaxis]
        """Those of the last stage that was completed."""
        self.widest = 0
        self._decisions: list[Ints] = []
        """By stage and state: its parent, option and end."""
        capacity = 2 * width + _SPARE_BYTES // root.nbytes
        self._stage = Stage(
            status,
            np.zeros((capacity, len(root)), np.int64),
            np.zeros(1 << capacity.bit_length(), np.int64),
            new_scratch(problem),
        )
        status.lost_bound = NEVER

    @property
    def bound(self) -> int:
        """No schedule is better than both this and the best one that the rules were told of."""
        return int(self.states[:, BOUND].min(initial=self.status.lost_bound))

    def warm_up(self) -> None:
        keep_only(self._stage, np.arange(0))
        expand(self.problem, self.states, self._stage, 0, 0)

    def run(self, budget: Budget, on_slice: Callable[[], None]) -> bool:
        """Go on to the final states. Return False if the budget ends first."""
        stage, status = self._stage, self.status
        last_state = NEVER if budget.iterations is None else min(budget.iterations, NEVER)
        while len(self.states) and len(self._decisions) < len(self.problem.operations):
            keep_only(stage, np.arange(0))
            status.parent, status.option, status.worst_rank = 0, 0, NEVER
            while status.parent < len(self.states):
                if budget.is_spent(status.generated):
                    return False
                if status.filled == len(stage.rows):
                    keep_only(stage, np.sort(self._survivors()))
                expand(self.problem, self.states, stage, status.work + _WORK_PER_SLICE, last_state)
                on_slice()
            # The parents go first, so that they and their children are never held twice.
            self.states = stage.rows[:0]
            self.states = stage.rows[self._survivors()]
            self.widest = max(self.widest, len(self.states))
            self._decisions.append(self.states[:, PARENT : END + 1].copy())
        return True

    def _survivors(self) -> Ints:
        """Return the rows that stay in the beam, best first, and account for the others."""
        status = self.status
        rows = self._stage.rows[: status.filled]
        ranks = rows[:, RANK].copy()
        alive = np.flatnonzero(ranks != NEVER)
        alive = alive[np.argsort(ranks[alive], kind="stable")]
        if len(lost := alive[self.width :]):
            status.outside_beam += len(lost)
            status.lost_bound = min(status.lost_bound, rows[lost, BOUND].min())
            status.worst_rank = ranks[lost[0]]
        return alive[: self.width]

    def schedules(self, shop: Shop) -> Iterator[tuple[int, Plan]]:
        """Yield the final states, best first, each as its value and its plan."""
        for position in np.argsort(self.states[:, BOUND], kind="stable"):
            yield int(self.states[position, BOUND]), self._plan(shop, position)

    def _plan(self, shop: Shop, position: int) -> Plan:
        count = len(shop.operations)
        order, machines, starts, end = [], [NOTHING] * count, [NOTHING] * count, NOTHING
        for decisions in reversed(self._decisions):
            position, option, known_end = decisions[position].tolist()
            operation, machine, time, _ = self.problem.options[option].tolist()
            # What was placed while a group was open ends with the decision that closed it.
            end = end if known_end == NOTHING else known_end
            order.append(operation)
            machines[operation], starts[operation] = machine, end - time
        return Plan.timed(shop, machines, starts, rows=order[::-1])

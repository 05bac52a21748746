"""The two ways to drive a search: the compiled SCHEDULE, or any Python function."""

import time
from collections.abc import Callable
from itertools import accumulate

import numpy as np

from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.papers.evol import schedule
from simfactory.optimizers.papers.evol.schedule import Line, new_loading, search_line
from simfactory.optimizers.papers.evol.steps import EvolState, accept, is_paused, propose

_WORK_PER_SLICE = 8_000_000
"""Operations timed or items copied: some 10 ms."""


def line_of(shop: Shop, objective: str) -> Line:
    jobs, steps = shop.jobs, shop.operations
    is_weighted = objective == "total_tardiness"
    return Line(
        ALL_OBJECTIVES.index(objective),
        np.array([*(job.operations.start for job in jobs), len(steps)], np.uint32),
        np.array([NEVER if job.due is None else job.due for job in jobs], np.int64),
        np.array([job.weight if is_weighted and job.due is not None else 0 for job in jobs], "i8"),
        np.array([0, *accumulate(len(step.times) for step in steps)], np.uint32),
        np.array([shop.release(operation) for operation in range(len(steps))], np.int64),
        np.array([machine for step in steps for machine in step.times], np.uint32),
        np.array([length for step in steps for length in step.times.values()], np.int64),
        np.array([machine.available_from for machine in shop.machines], np.int64),
    )


class KernelEvaluator:
    is_parallel = True

    def __init__(self, line: Line, budget: Budget) -> None:
        self.line = line
        self.budget = budget

    def steps_per_slice(self, search: EvolState) -> int:
        work = len(self.line.machine) + 4 * len(search.candidate) + len(search.population.values)
        return max(1, _WORK_PER_SLICE // (work + 50))

    def warm_up(self, search: EvolState) -> None:
        self.advance(search, 0)
        self.plan_of([])

    def is_out_of_time(self) -> bool:
        return not self.budget.remaining

    def advance(self, search: EvolState, last_step: int) -> None:
        search_line(search, self.line, new_loading(self.line), last_step)

    def plan_of(self, order: list[int]) -> Plan:
        loading, first = new_loading(self.line), self.line.first_operation.tolist()
        schedule.schedule(self.line, np.array(order, np.uint32), loading)
        operations = [step for job in order for step in range(first[job], first[job + 1])]
        return Plan(operations, loading.chosen.tolist())


class FunctionEvaluator:
    """Calls ``score`` with a list of positions. It may be slow, so each call is a slice."""

    is_parallel = False

    def __init__(self, score: Callable[[list[int]], int], budget: Budget) -> None:
        self.score = score
        self.budget = budget
        self.seconds_per_call = 0.0

    def steps_per_slice(self, search: EvolState) -> int:
        return 1

    def warm_up(self, search: EvolState) -> None:
        is_paused(search.status)
        propose(search)
        accept(search, 0)

    def is_out_of_time(self) -> bool:
        return self.budget.remaining <= self.seconds_per_call

    def advance(self, search: EvolState, last_step: int) -> None:
        while search.status.steps < last_step and not is_paused(search.status):
            if propose(search):
                began = time.monotonic()
                value = self.score(search.candidate.tolist())
                # A peak that fades, since a value that is remembered comes back at once.
                self.seconds_per_call = max(time.monotonic() - began, 0.9 * self.seconds_per_call)
                accept(search, value)

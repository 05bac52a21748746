"""One thread's schedule, and the calls of the kernel that change it."""

from typing import NamedTuple

import numpy as np

from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.general.reinsertion.annealing import advance
from simfactory.optimizers.general.reinsertion.layout import Settings, Visit, Walk

NO_JOBS = np.zeros(0, np.int64)


class Score(NamedTuple):
    excess: float
    value: float
    cost: float


class Solution(NamedTuple):
    visits: Table[Visit]
    order: Ints


class Worker:
    def __init__(self, walk: Walk) -> None:
        self._walk, self._status = walk, walk.status
        self.is_stuck = False
        """Whether it has met a job that fits nowhere, as a no-wait job can."""

    @property
    def score(self) -> Score:
        return Score(*(float(self._status[name][0]) for name in Score._fields))

    @property
    def best_score(self) -> Score:
        return Score(*(float(self._status[f"best_{name}"][0]) for name in Score._fields))

    @property
    def ends(self) -> Ints:
        return self._walk.completion.copy()

    @property
    def solution(self) -> Solution:
        return Solution(
            self._walk.visits.copy(), self._walk.order[: self._status["placed"][0]].copy()
        )

    @property
    def best(self) -> Solution:
        return Solution(self._walk.best_visits.copy(), self._walk.best_order.copy())

    def take(self, solution: Solution) -> None:
        np.copyto(np.asarray(self._walk.visits), np.asarray(solution.visits))
        self._walk.order[: len(solution.order)] = solution.order
        self._status["placed"], self.is_stuck = len(solution.order), False

    def advance(
        self, settings: Settings, jobs: Ints = NO_JOBS, moves: int = 0, window: int = NEVER
    ) -> None:
        """Add jobs and make moves, in so many of the last operations if that turns out well."""
        walk, before = self._walk._replace(settings=settings), self.solution
        if not self.is_stuck and not advance(walk, jobs, moves, window, False):
            self.take(before)
            self.is_stuck = not advance(walk, jobs, 0, NEVER, False)

    def adopt(self, trace: Trace, settings: Settings) -> None:
        """Take over the machines and orders of a run, if they can do without overtaking."""
        walk, count = self._walk._replace(settings=settings), len(self._walk.order)
        options, visits = walk.options, walk.visits
        is_chosen = options["machine"] == trace.machine[options["operation"]]
        columns = {"option": np.flatnonzero(is_chosen), "machine": trace.machine}
        columns |= dict.fromkeys(("taken", "loaded", "start"), trace.start)
        columns |= {"end": trace.finish, "setup_start": np.maximum(trace.setup_start, 0)}
        for name, column in columns.items():
            visits[name][:count] = column
        visits["is_stored"], visits["parking"] = False, NOTHING
        self.take(Solution(visits, np.argsort(trace.start, kind="stable")))
        advance(walk, NO_JOBS, 0, NEVER, True)

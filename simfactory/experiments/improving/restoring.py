"""Puts work back where the given schedule had it, wherever that makes no objective worse."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.objectives import objectives
from simfactory.experiments.chances import loads_engine
from simfactory.experiments.improving.start import Start, nearest
from simfactory.experiments.priorities import Priorities
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.plant.run import run_plan

_SHARE_OF_THE_LIMIT = 0.35
_MOST_TRIALS = 5000
_REPLAYS = 3
_SHARE_TO_ANNEAL, _MOVES_PER_PAIR = 0.7, 30


class FewestMoves:
    """Breaks ties in place of `TieBreaks`, whose gains would be moves that nobody asked for."""

    def __init__(self, start: Start, request: Request, is_wanted: bool) -> None:
        self.start, self.reserved = start.verdict, _SHARE_OF_THE_LIMIT * is_wanted
        self._shop, self._request, self._given = start.shop, request, start.given

    def run(self, best: Priorities) -> list[str]:
        if self.start:
            best.offer(self.start)
        if not self.reserved:
            return []
        if best.verdict and best.is_feasible and self._given.start:
            self._anneal(best, best.verdict)
            # A run does not always repeat when it is followed as a plan, so the plant decides.
            traces = deque(self._restored(best.verdict), _REPLAYS)
            any(best.offer(verdict_on(self._shop, each.as_plan())) for each in reversed(traces))
        return ["fewest moves"]

    def _anneal(self, best: Priorities, verdict: Verdict) -> None:
        """Search for a plan that is as good and nearer. On a small shop that soon has an end."""
        request, size = self._request, len(self._shop.operations)
        if verdict is self.start or not request.budget.remaining:
            return
        budget = request.budget.part(_SHARE_TO_ANNEAL, reports=False)
        budget.iterations = min(budget.iterations or NEVER, _MOVES_PER_PAIR * size**2)
        caps = {level: verdict.objectives[level] or 0 for level in request.levels}
        request = replace(request, budget=budget, caps=caps, incumbent=verdict.trace.as_plan())
        if found := nearest(self._shop, self._given, request):
            best.offer(found)

    def _restored(self, verdict: Verdict) -> Iterator[Trace]:
        """Yield runs with ever fewer moves. Some work can only go back with other work."""
        current, budget = verdict.trace, self._request.budget
        moved, trials = self._moved(current), 0
        run = self._runner() if len(moved) and budget.remaining else None
        count = len(moved) + 1
        while run and len(moved) < count:
            count = len(moved)
            for group in self._groups(current, moved):
                if trials == _MOST_TRIALS or not budget.remaining:
                    return
                if len(group := np.intersect1d(group, moved)):
                    trace, trials = run(self._with_old_places(current, group)), trials + 1
                    if self._is_gain(trace, current):
                        current, moved = trace, self._moved(trace)
                        yield trace

    def _runner(self) -> Callable[[Plan], Trace]:
        if not loads_engine(self._shop, self._request):
            return partial(run_plan, self._shop)
        from simfactory.engine.running import Engine

        engine, nothing = Engine(self._shop), [NOTHING] * len(self._shop.operations)
        runner = engine.runner(engine.policies.following(Plan([], nothing, nothing)))

        def run(plan: Plan) -> Trace:
            runner.follow(plan)
            return runner.trace()

        return run

    def _moved(self, trace: Trace) -> Ints:
        machine, start = np.asarray(self._given.machine), np.asarray(self._given.start)
        differs = (trace.machine != machine) | (trace.start != start)
        return np.flatnonzero(differs & (machine != NOTHING))

    def _groups(self, trace: Trace, moved: Ints) -> Iterator[Ints]:
        """Yield the moves of each machine, of ever shorter stretches of time, and of each job."""
        steps, machine = self._shop.operations, np.asarray(self._given.machine)
        moved = np.array([k for k in moved.tolist() if machine[k] in steps[k].times], np.int64)
        moved = moved[np.argsort(np.asarray(self._given.start)[moved], kind="stable")]
        for each in np.unique(machine[moved]):
            yield moved[(machine[moved] == each) | (trace.machine[moved] == each)]
        job, size = np.array([steps[k].job for k in moved]), len(moved)
        while size > 1:
            size = (size + 1) // 2
            if size == 1:
                yield from (moved[job == each] for each in np.unique(job))
            yield from (moved[first : first + size] for first in range(0, len(moved), size))

    def _with_old_places(self, trace: Trace, group: Ints) -> Plan:
        """Return a plan in which the group goes ahead of any work that now has its starts."""
        given, plan, back = self._given, trace.as_plan(), group.tolist()
        machine, start = list(plan.machine), list(plan.start or ())
        setup_start = list(plan.setup_start or [None] * len(start))
        for k in back:
            machine[k], start[k] = given.machine[k], max(0, (given.start or ())[k])
            setup_start[k] = given.setup_start[k] if given.setup_start else None
        rows = dict.fromkeys([*back, *plan.order])
        return Plan.timed(self._shop, machine, start, rows=rows, setup_start=setup_start)

    def _is_gain(self, trace: Trace, current: Trace) -> bool:
        if NOTHING in trace.finish or len(self._moved(trace)) >= len(self._moved(current)):
            return False
        new, old = (
            [values[level] or 0 for level in self._request.levels]
            for values in map(objectives, (trace, current))
        )
        return new <= old and judge(trace).is_feasible

"""Puts work back where another plan has it, a group at a time, wherever that is a gain."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.objectives import objectives
from simfactory.experiments.chances import loads_engine
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Ints, Trace
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.plant.run import run_plan

_MOST_TRIALS = 5000
_REPLAYS = 3


class Restorer:
    """Judges each trial by a run, so it takes any shop. ``given`` is the timed plan to go near."""

    def __init__(self, shop: Shop, given: Plan, request: Request) -> None:
        self._shop, self._given, self._request = shop, given, request
        self._batch = np.arange(len(shop.operations))
        for first, others in given.batches.items():
            self._batch[list(others)] = first

    def runs(self, current: Trace) -> Iterator[Trace]:
        """Yield ever better runs. Some work can only go back with other work."""
        budget, moved, trials = self._request.budget, self.moved(current), 0
        run = self._runner() if len(moved) and budget.remaining else None
        count = len(moved) + 1
        while run and len(moved) < count:
            count = len(moved)
            for group in self._groups(current, moved):
                if trials == _MOST_TRIALS or not budget.remaining:
                    return
                if len(group := np.intersect1d(self._with_batches(group), moved)):
                    trace, trials = run(self.with_old_places(current, group)), trials + 1
                    is_complete = NOTHING not in trace.finish
                    if is_complete and self.is_gain(trace, current) and judge(trace).is_feasible:
                        current, moved = trace, self.moved(trace)
                        yield trace

    def is_gain(self, trace: Trace, current: Trace) -> bool:
        """Whether fewer operations have moved, and no objective has suffered."""
        if len(self.moved(trace)) >= len(self.moved(current)):
            return False
        new, old = (
            [values[level] or 0 for level in self._request.levels]
            for values in map(objectives, (trace, current))
        )
        return new <= old

    def moved(self, trace: Trace) -> Ints:
        """Return the operations with another machine, start or team."""
        given = self._given
        machine, start = np.asarray(given.machine), np.asarray(given.start)
        differs = (trace.machine != machine) | (trace.start != start)
        if staffed := list(given.staffing):
            differs[staffed] |= trace.staffing[staffed] != list(given.staffing.values())
        return np.flatnonzero(differs & (machine != NOTHING))

    def with_old_places(self, trace: Trace, group: Ints) -> Plan:
        """Return a plan in which the group goes ahead of any work that now has its starts."""
        given, plan, back = self._given, trace.as_plan(), group.tolist()
        machine, start = list(plan.machine), list(plan.start or ())
        setup_start, staffing = list(plan.setup_start or [None] * len(start)), dict(plan.staffing)
        for k in (k for k in back if given.machine[k] in self._shop.operations[k].times):
            machine[k], start[k] = given.machine[k], max(0, (given.start or ())[k])
            setup_start[k] = given.setup_start[k] if given.setup_start else None
            staffing.pop(k, None)
            if k in given.staffing:
                staffing[k] = given.staffing[k]
        rows = dict.fromkeys([*back, *plan.order])
        return Plan.timed(
            self._shop, machine, start, rows=rows, setup_start=setup_start, staffing=staffing
        )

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

    def _with_batches(self, group: Ints) -> Ints:
        """A lot that went back alone would run its old batch a second time."""
        if not self._given.batches:
            return group
        return np.flatnonzero(np.isin(self._batch, self._batch[group]))

    def _groups(self, trace: Trace, moved: Ints) -> Iterator[Ints]:
        """Yield the moves of each machine, of ever shorter stretches of time, and of each job."""
        steps, machine = self._shop.operations, np.asarray(self._given.machine)
        moved = np.array([k for k in moved.tolist() if machine[k] in steps[k].times], np.int64)
        moved = moved[np.argsort(np.asarray(self._given.start)[moved], kind="stable")]
        sites = np.asarray(self._shop.sites)
        before, after = sites[machine[moved]], sites[trace.machine[moved]]
        for each in np.unique(before):
            yield moved[(before == each) | (after == each)]
        job, size = np.array([steps[k].job for k in moved]), len(moved)
        while size > 1:
            size = (size + 1) // 2
            if size == 1:
                yield from (moved[job == each] for each in np.unique(job))
            yield from (moved[first : first + size] for first in range(0, len(moved), size))


def replayed(runs: Iterable[Trace]) -> Iterator[Verdict]:
    """Yield the plant's verdicts on the last few runs, the last first.

    A run does not always repeat when it is followed as a plan.
    """
    for trace in reversed(deque(runs, _REPLAYS)):
        yield verdict_on(trace.shop, trace.as_plan())

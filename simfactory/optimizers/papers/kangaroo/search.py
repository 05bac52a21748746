"""Sends out a walker for each core, and keeps the record of the search."""

import math
import random
from collections import Counter

from simfactory.analysis.judge.line_verdict import in_units
from simfactory.compiled.rng import new_rng
from simfactory.model.line import Line, LinePlan
from simfactory.model.records import record
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.contract import LineRequest
from simfactory.optimizers.common.incumbent import History
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.lines.filling import filled
from simfactory.optimizers.papers.kangaroo.parameters import Parameters
from simfactory.optimizers.papers.kangaroo.partition import tasks_of
from simfactory.optimizers.papers.kangaroo.scoring import scorer_for
from simfactory.optimizers.papers.kangaroo.steps import Rules, Value
from simfactory.optimizers.papers.kangaroo.walker import Problem, Walker

_STATION_VISITS_PER_ROUND = 4_000_000
_SCORED_PER_ROUND = 20
_COUNTS = ("jumps", "accepted", "infeasible", "returns")


class KangarooSearch:
    """Each method that searches returns the best plan, and whether it is feasible."""

    def __init__(self, line: Line, request: LineRequest, parameters: Parameters) -> None:
        self.line = line
        self.request = request
        self.parameters = parameters
        self.scorer = scorer_for(line, request)
        self.iterations = 0
        self.counts = Counter(dict.fromkeys(_COUNTS, 0))
        self.best: float | None = None
        """In the line's units."""
        self.history = History()

    def balance(self, stations: int, bound: int | None) -> tuple[LinePlan, bool]:
        """Minimize the objective on a fixed number of stations."""
        goal = -math.inf if bound is None else bound
        if (target := self.parameters.target) is not None:
            if not self.request.custom_objective:
                ticks = max(0.0, target) * self.line.clock.ticks_per_unit * (1 + 1e-15)
                target = ticks * ticks if self.request.objective == "smoothness" else ticks
            goal = max(goal, target)
        return self._walk(stations, goal, self.request.incumbent)

    def shorten(self, bound: int) -> tuple[LinePlan, bool]:
        """Fit the tasks within the cycle time on one station fewer, again and again."""
        budget = self.request.budget
        first = self.request.incumbent or filled(self.line, "stations")
        plan, fits = self._walk(self.line.stations or max(first.station) + 1, math.inf, first)
        while fits:
            used = max(plan.station) + 1
            self._note(used, self.iterations, budget.elapsed)
            if used <= max(bound, self.parameters.target or 0) or budget.is_spent(self.iterations):
                break
            shorter, also_fits = self._walk(used - 1, math.inf, None)
            if not also_fits:
                break
            plan = shorter
        return plan, fits

    def _walk(self, stations: int, goal: float, start: LinePlan | None) -> tuple[LinePlan, bool]:
        budget, before = self.request.budget, self.iterations
        walkers = self._walkers(stations, goal, start)
        stride = _SCORED_PER_ROUND if self.scorer else _STATION_VISITS_PER_ROUND // (stations + 30)
        until, limit = 0, (budget.iterations or NEVER) - before

        def work(team: list[Walker]) -> None:
            for walker in team:
                walker.run(until)

        # Scoring in Python gains nothing from threads, and the user's function may not bear them.
        teams = [walkers] if self.scorer else [[walker] for walker in walkers]
        with side_by_side(work, teams) as run_round:
            while not (budget.is_spent(before + until) or any(w.is_done for w in walkers)):
                until = min(until + stride, limit)
                run_round()
                budget.report(self._in_units(min(w.improvements[-1].value for w in walkers)), until)
        winner = min(walkers, key=lambda walker: walker.improvements[-1][:2])
        self.iterations += int(winner.tally.iterations)
        self.counts.update({name: int(getattr(winner.tally, name)) for name in _COUNTS})
        for found in winner.improvements:
            if (best := self._in_units(found.value)) is not None:
                self._note(best, before + found.iteration, found.seconds)
        return winner.best_plan(), winner.improvements[-1].value[:2] == (0, 0)

    def _walkers(self, stations: int, goal: float, start: LinePlan | None) -> list[Walker]:
        line, request, budget = self.line, self.request, self.request.budget
        tasks, rules = tasks_of(line, line.stations or stations), self.rules(stations)
        problem = Problem(line, tasks, stations, rules, self.scorer, (0.0, 0.0, goal), budget)
        if start is None and self.parameters.start == "greedy":
            start = filled(line, "cycle_time", stations=stations, budget=budget)
        # A run that is counted in iterations must come out the same with either evaluator.
        count = 1 if self.scorer and budget.iterations is None else request.workers
        return [
            Walker(
                problem,
                start or _random_partition(line, stations, random.Random(f"{request.seed}/{k}")),
                new_rng(request.seed, k),
            )
            for k in range(count)
        ]

    def rules(self, stations: int) -> Rules:
        line, chosen, rules = self.line, self.parameters, record(Rules)
        usual_descent = "all" if self.request.custom_objective else "most_loaded"
        # The count restarts at 1, so a patience below 2 would never descend.
        rules.patience = max(2, chosen.patience * (len(line.order) // stations))
        rules.from_most_loaded = (chosen.descent or usual_descent) == "most_loaded"
        rules.exchanges_workers = len(line.scenario.workers) > 1 and chosen.worker_order == "search"
        rules.return_after = chosen.return_after or NEVER
        rules.is_smoothness = self.request.objective == "smoothness"
        rules.cycle_time = line.cycle_time or NEVER
        return rules

    def _in_units(self, value: Value) -> float | None:
        impossible, excess, steps = value
        if impossible or excess or not math.isfinite(steps):
            return None
        if self.request.custom_objective:
            return steps
        objective = self.request.objective
        return None if objective == "stations" else in_units(self.line, objective, int(steps))

    def _note(self, best: float, iteration: int, seconds: float) -> None:
        self.best = best
        self.history.add({"seconds": round(seconds, 4), "iteration": iteration, "best": best})
        self.request.budget.report(best, iteration)


def _random_partition(line: Line, stations: int, rng: random.Random) -> LinePlan:
    """Cut a random order that keeps precedence into equal numbers of tasks."""
    unmet = [len(earlier) for earlier in line.after]
    ready = [task for task, count in enumerate(unmet) if not count]
    places = [0] * len(unmet)
    for turn in range(len(places)):
        task = ready.pop(rng.randrange(len(ready)))
        places[task] = turn * stations // len(places)
        for later in line.followers[task]:
            unmet[later] -= 1
            ready += [] if unmet[later] else [later]
    return LinePlan(places)

"""One solve: where it starts, which evaluator it uses, and which plan it proposes."""

from dataclasses import replace
from functools import cache

from simfactory.model.features import Feature
from simfactory.model.memory import collector_paused
from simfactory.model.plan import Plan
from simfactory.model.rules import SEARCH_RULES
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import known_bound
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.replay import INFEASIBLE
from simfactory.optimizers.common.warming import smallest_problem
from simfactory.optimizers.general.annealing.annealer import Annealer
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.simulated import Candidate, anneal_in_plant, replayed
from simfactory.optimizers.general.annealing.stability import Stability
from simfactory.optimizers.general.dispatching import best_rule

_PLAN_SECONDS_PER_OPERATION = 3e-6
_REPLAY_SECONDS_PER_OPERATION = 20e-6
_SLOW_TO_REPLAY = {Feature.CALENDARS, Feature.CREWS, Feature.FINITE_STORES}
# Where the plant takes over from the kernel, a run counts as this many of the iterations.
_MOVES_PER_RUN = 1000


@cache
def warm_up() -> None:
    """Compile or load the kernels, whose types are the same for every shop."""
    shop, request = smallest_problem()
    pace = Pace(shop, request, None)
    Annealer(Problem(shop, "makespan"), Parameters(), pace, seed=0, workers=1).run(1.0)


class Solver:
    def __init__(
        self, shop: Shop, request: Request, parameters: Parameters, stability: Stability | None
    ) -> None:
        self._shop, self._request = shop, request
        self._pace = Pace(shop, request, known_bound(shop, request))
        with collector_paused():
            self._problem = problem = Problem(shop, request.objective, stability, request.caps)
            seed, workers = request.seed, request.workers
            self._annealer = Annealer(problem, parameters, self._pace, seed, workers)
        self._is_rigid = bool(self._problem.model.facts.is_rigid)
        # The caller has left time for a plain replay. Each slow feature adds as much again.
        slow = self._problem.units.features & _SLOW_TO_REPLAY
        seconds = _PLAN_SECONDS_PER_OPERATION + _REPLAY_SECONDS_PER_OPERATION * len(slow)
        self._pace.reserve = seconds * len(shop.operations)
        self._candidates: list[Candidate] = []
        self._evaluator = "kernel"

    def run(self) -> Proposal:
        request, annealer, problem = self._request, self._annealer, self._problem
        if request.incumbent is not None and request.incumbent.is_complete():
            self._consider(request.incumbent)
        for solution in problem.reference_solutions():
            annealer.offer(solution)
        is_beyond_rules = request.caps or problem.model.facts.counts_earliness
        if request.evaluator == "simulation":
            annealer.run(0.0)
            self._candidates.append(self._kernels_best())
            self._run_in_plant(1)
        elif self._is_rigid and request.evaluator is None and not is_beyond_rules:
            self._compete_with_rules()
        else:
            annealer.run(1.0)
            self._candidates.append(self._kernels_best())
        best = self._best()
        self._pace.report(None if best.value is None else best.fitness)
        return Proposal(
            plan=best.plan,
            value=best.value,
            verdict=best.verdict,
            bound=self._pace.bound,
            history=self._pace.incumbent.history,
            statistics={
                "evaluator": self._evaluator,
                "dispatching_passes": annealer.passes * len(annealer.workers),
                "iterations": self._pace.moves,
            },
        )

    def _best(self) -> Candidate:
        """Return the best plan, and of equals the later, which had the tie-break's benefit."""
        return min(reversed(self._candidates), key=lambda candidate: candidate.fitness)

    def _consider(self, plan: Plan) -> None:
        """Keep a plan from elsewhere as it is, since the decoder may give it worse times."""
        candidate = replayed(self._problem, plan)
        self._candidates.append(candidate)
        self._pace.report(None if candidate.value is None else candidate.fitness)
        for solution in self._problem.solutions_like(plan):
            self._annealer.offer(solution)

    def _kernels_best(self) -> Candidate:
        worker, problem = self._annealer.best_worker, self._problem
        worker.take(worker.best)
        plan, (violation, _, _) = worker.plan(), worker.score
        if self._is_rigid or (violation and self._candidates):
            return replayed(problem, plan)
        if violation:
            return Candidate(INFEASIBLE, plan, None)
        value, stability = worker.value(), problem.stability
        penalty = stability.price(plan.machine, plan.start or ()) if stability else 0
        return Candidate(value + penalty, plan, value)

    def _compete_with_rules(self) -> None:
        """The list cannot hold every schedule of a rigid shop, so the plant's rules may beat it."""
        annealer, pace, budget = self._annealer, self._pace, self._request.budget
        annealer.run(0.0)
        seconds = 0.1 * budget.remaining
        is_affordable = seconds > 2 * _REPLAY_SECONDS_PER_OPERATION * len(self._shop.operations)
        if pace.spent < 1 and (is_affordable or annealer.best_worker.best_score[0]):
            by_rule = replace(self._request, budget=Budget(seconds=seconds), parameters={})
            if plan := best_rule(self._shop, by_rule, SEARCH_RULES).plan:
                self._consider(plan)
        for until in (0.2, 0.6):
            if self._is_kernel_ahead():
                break
            annealer.run(until)
        if self._is_kernel_ahead():
            annealer.run(1.0)
        self._candidates.append(self._kernels_best())
        if self._best() is not self._candidates[-1] or self._best().value is None:
            self._run_in_plant(_MOVES_PER_RUN)

    def _is_kernel_ahead(self) -> bool:
        violation, value, _ = self._annealer.best_worker.best_score
        # While no plan is feasible the kernel goes on, as it finds one sooner than the plant.
        others = [each.fitness for each in self._candidates if each.value is not None]
        return not others or (not violation and value <= min(others))

    def _run_in_plant(self, moves_per_run: int) -> None:
        if self._pace.spent < 1:
            worker = self._annealer.workers[0]
            worker.take(self._problem.solution_of(self._best().plan))
            self._candidates.append(anneal_in_plant(worker, self._pace, moves_per_run))
            self._evaluator = "simulation"

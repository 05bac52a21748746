"""The course of one solve: where it starts, which evaluator it uses, and what it proposes."""

from dataclasses import replace
from functools import cache

from simfactory.model.features import Feature
from simfactory.model.indexing import shop_of
from simfactory.model.memory import collector_paused
from simfactory.model.plan import Plan
from simfactory.model.rules import OPENING_RULES
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import bound_in_time
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.replay import INFEASIBLE
from simfactory.optimizers.general.annealing.annealer import Search
from simfactory.optimizers.general.annealing.pace import Pace
from simfactory.optimizers.general.annealing.parameters import Parameters
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.simulated import Found, anneal_in_plant, replayed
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
    jobs = [Job(name, [Operation("O1", {"M1": 1})]) for name in ("J1", "J2")]
    shop = shop_of(Scenario([Machine("M1")], jobs))
    pace = Pace(shop, Request(objective="makespan", budget=Budget(iterations=1)), None)
    Search(Problem(shop, "makespan"), Parameters(), pace, seed=0, workers=1).run(1.0)


class Course:
    def __init__(
        self, shop: Shop, request: Request, parameters: Parameters, stability: Stability | None
    ) -> None:
        self._shop, self._request = shop, request
        known = request.bound
        self._bound = bound_in_time(shop, request) if known is None else known
        self._pace = Pace(shop, request, self._bound)
        with collector_paused():
            self._problem = Problem(shop, request.objective, stability)
        self._is_rigid = bool(self._problem.model.facts.is_rigid)
        # The caller has left time for a plain replay. Each of these adds as much again.
        slow = self._problem.units.features & _SLOW_TO_REPLAY
        seconds = _PLAN_SECONDS_PER_OPERATION + _REPLAY_SECONDS_PER_OPERATION * len(slow)
        self._pace.reserve = seconds * len(shop.operations)
        with collector_paused():
            seed, workers = request.seed, request.workers
            self._search = Search(self._problem, parameters, self._pace, seed, workers)
        self._found: list[Found] = []
        self._evaluator = "kernel"

    def run(self) -> Proposal:
        request, search, problem = self._request, self._search, self._problem
        if request.incumbent is not None and request.incumbent.is_complete():
            self._consider(request.incumbent)
        for solution in problem.undisturbed():
            search.offer(solution)
        if request.evaluator == "simulation":
            search.run(0.0)
            self._found.append(self._kernels_best())
            self._run_in_plant(1)
        elif self._is_rigid and request.evaluator is None:
            self._race_the_rules()
        else:
            search.run(1.0)
            self._found.append(self._kernels_best())
        best = self._best()
        self._pace.note(None if best.value is None else best.fitness)
        return Proposal(
            plan=best.plan,
            value=best.value,
            verdict=best.verdict,
            bound=self._bound,
            history=self._pace.history,
            statistics={
                "evaluator": self._evaluator,
                "dispatching_passes": search.passes * len(search.walkers),
                "iterations": self._pace.moves,
            },
        )

    def _best(self) -> Found:
        """Return the best plan, and of equals the later, whose ties have been worked on."""
        return min(reversed(self._found), key=lambda found: found.fitness)

    def _consider(self, plan: Plan) -> None:
        """Keep a plan from elsewhere as it is, since the list may not time it as well."""
        found = replayed(self._shop, plan, self._request.objective, self._problem.stability)
        self._found.append(found)
        self._pace.note(None if found.value is None else found.fitness)
        self._search.offer(self._problem.solution_of(plan))

    def _kernels_best(self) -> Found:
        walker, problem = self._search.leader, self._problem
        walker.take(walker.best)
        plan, (fault, _, _) = walker.plan(), walker.rank
        if self._is_rigid or (fault and self._found):
            return replayed(self._shop, plan, problem.objective, problem.stability)
        if fault:
            return Found(INFEASIBLE, plan, None)
        value, stability = walker.value(), problem.stability
        price = stability.price(plan.machine, plan.start or ()) if stability else 0
        return Found(value + price, plan, value)

    def _race_the_rules(self) -> None:
        """The list cannot hold every schedule of a rigid shop, so the plant's rules may beat it."""
        search, pace, budget = self._search, self._pace, self._request.budget
        search.run(0.0)
        seconds = 0.1 * budget.remaining
        is_affordable = seconds > 2 * _REPLAY_SECONDS_PER_OPERATION * len(self._shop.operations)
        if pace.spent < 1 and (is_affordable or search.leader.best_rank[0]):
            by_rule = replace(self._request, budget=Budget(seconds=seconds), parameters={})
            if plan := best_rule(self._shop, by_rule, OPENING_RULES).plan:
                self._consider(plan)
        for until in (0.2, 0.6):
            if self._is_kernel_ahead():
                break
            search.run(until)
        if self._is_kernel_ahead():
            search.run(1.0)
        self._found.append(self._kernels_best())
        if self._best() is not self._found[-1] or self._best().value is None:
            self._run_in_plant(_MOVES_PER_RUN)

    def _is_kernel_ahead(self) -> bool:
        fault, value, _ = self._search.leader.best_rank
        # While no plan holds, what the kernel lacks may be mere deadlines, which it meets sooner.
        rivals = [found.fitness for found in self._found if found.value is not None]
        return not rivals or (not fault and value <= min(rivals))

    def _run_in_plant(self, moves_per_run: int) -> None:
        if self._pace.spent < 1:
            walker = self._search.walkers[0]
            walker.take(self._problem.solution_of(self._best().plan))
            self._found.append(anneal_in_plant(walker, self._pace, moves_per_run))
            self._evaluator = "simulation"

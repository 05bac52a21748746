"""The best schedule so far, and how a final state is scored against it."""

from dataclasses import replace
from functools import partial

from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.plan import Plan
from simfactory.model.rules import OPENING_RULES
from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import INFEASIBLE, fitness, fitness_of
from simfactory.optimizers.general.dispatching import best_rule
from simfactory.optimizers.papers.multistage.coverage import beyond_states
from simfactory.plant.run import run_with_delays


class PlanScorer(Incumbent[Plan]):
    """Until a plan is feasible, the solution is the one that comes closest."""

    def __init__(self, shop: Shop, request: Request) -> None:
        super().__init__(request.budget, partial(in_units, shop, request.objective))
        self.shop, self.request = shop, request
        self.is_covered = not beyond_states(shop)
        """Whether a final state runs in the plant just as it was timed."""
        self.is_simulated = request.evaluator == "simulation" or not self.is_covered
        self.fitness = 2 * INFEASIBLE + 1
        self.simulations = 0
        self.seconds_per_offer = 0.0

    @property
    def ceiling(self) -> int:
        """What a schedule must stay below to be of interest."""
        return self.fitness if self.fitness < INFEASIBLE else NEVER

    def take_rules(self) -> None:
        found = best_rule(self.shop, replace(self.request, parameters={}), OPENING_RULES)
        if found.plan and found.value is not None:
            self._keep(found.plan, found.value)

    def take(self, plan: Plan) -> None:
        """Score a plan as it stands in the plant."""
        self._keep(plan, fitness(self.shop, plan, self.request.objective))

    def offer_state(self, plan: Plan, value: int) -> None:
        """Score the plan of a final state with that value."""
        if not self.is_simulated:
            self._keep(plan, value)
            return
        began = self.request.budget.elapsed
        self.simulations += 1
        if self.is_covered:
            self.take(plan)
        else:
            # The plant may delay the plan, and the times that it arrives at are the schedule.
            trace = run_with_delays(self.shop, plan)
            delayed = fitness_of(judge(trace), self.request.objective)
            if trace.is_finished and delayed < self.fitness:
                self.take(trace.as_plan())
        spent = self.request.budget.elapsed - began
        self.seconds_per_offer = max(spent, 0.9 * self.seconds_per_offer)

    def _keep(self, plan: Plan, score: int) -> None:
        if score < self.fitness:
            self.solution, self.fitness = plan, score
            self.offer(score if score < INFEASIBLE else None, plan)

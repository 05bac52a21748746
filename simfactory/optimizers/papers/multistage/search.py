"""Runs passes of growing width, until one loses no state that could matter."""

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.records import record
from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.papers.multistage.beam import Beam, bytes_per_state
from simfactory.optimizers.papers.multistage.bounding import look_ahead, new_scratch
from simfactory.optimizers.papers.multistage.incumbent import PlanScorer
from simfactory.optimizers.papers.multistage.parameters import Parameters
from simfactory.optimizers.papers.multistage.problem import problem_of
from simfactory.optimizers.papers.multistage.stage import Status
from simfactory.optimizers.papers.multistage.state import BOUND, initial_row

_GROWTH = 4
_COUNTS = ("generated", "exhausted", "dominated", "fathomed", "outside_beam")


class WideningSearch:
    def __init__(self, shop: Shop, request: Request, parameters: Parameters) -> None:
        self.shop, self.request, self.parameters = shop, request, parameters
        self.budget = request.budget
        self.incumbent = PlanScorer(shop, request)
        self.problem = problem_of(shop, request.objective)
        self.root = initial_row(shop, self.problem)
        self.status = status = record(Status)
        status.exhausting = parameters.exhausting
        status.domination = parameters.domination
        status.keeps_schedules_apart = not self.incumbent.is_covered
        status.ignores_times = request.objective == "total_setup" and all(
            job.deadline is None for job in shop.jobs
        )
        self.bound = -NEVER if request.bound is None else request.bound
        self.history: list[Record] = []
        self.passes = self.widest = 0

    def run(self) -> Proposal:
        with self.budget.compiling():
            Beam(self.problem, self.root, self.status, 1).warm_up()
            look_ahead(self.problem, self.root, new_scratch(self.problem), NEVER)
        self.bound = max(self.bound, int(self.root[BOUND]))
        if self.request.incumbent:
            self.incumbent.take(self.request.incumbent)
        if self.parameters.start_from_rules:
            self.incumbent.take_rules()
        self._note(0)
        return self._proposal(self._widen())

    def _widen(self) -> str:
        """Run the passes, and return what ended them."""
        parameters = self.parameters
        fitting = max(1, parameters.memory_mb * 10**6 // bytes_per_state(self.problem, self.root))
        limit, width = min(fitting, parameters.beam_width or fitting), 1
        while not (parameters.fathoming and self.bound >= self.incumbent.fitness):
            if not self._pass(width):
                return "budget"
            if self.status.lost_bound == NEVER:
                break
            if width == limit:
                if self.bound >= self.incumbent.fitness:
                    break
                return "beam_width" if limit == parameters.beam_width else "memory_mb"
            # A last pass that is barely wider than the one before would be wasted.
            width = limit if 2 * _GROWTH * width > limit else _GROWTH * width
        return "completion"

    def _pass(self, width: int) -> bool:
        incumbent = self.incumbent
        self.status.best = incumbent.ceiling if self.parameters.fathoming else NEVER
        beam = Beam(self.problem, self.root, self.status, width)
        is_through = beam.run(self.budget, self._report) and self._score(beam)
        self.passes += 1
        self.widest = max(self.widest, beam.widest)
        self.bound = max(self.bound, min(beam.bound, incumbent.ceiling))
        self._note(width)
        return is_through

    def _score(self, beam: Beam) -> bool:
        """Offer the final states while they may be better. Return False if time runs out."""
        incumbent = self.incumbent
        for value, plan in beam.schedules(self.shop):
            if value >= incumbent.fitness:
                break
            if incumbent.simulations and self.budget.remaining <= incumbent.seconds_per_offer:
                return False
            incumbent.offer_state(plan, value)
            self._report()
        return True

    def _report(self) -> None:
        self.budget.report(self.incumbent.best, self.status.generated)

    @property
    def _claimed_bound(self) -> int | None:
        return self.bound if self.incumbent.is_covered and self.bound < NEVER else None

    def _note(self, width: int) -> None:
        bound = self._claimed_bound
        self.history.append(
            {
                "seconds": self.budget.elapsed,
                "width": width,
                "generated": int(self.status.generated),
                "best": self.incumbent.best,
                "bound": bound and in_units(self.shop, self.request.objective, bound),
            }
        )

    def _proposal(self, ended_by: str) -> Proposal:
        incumbent = self.incumbent
        has_none = incumbent.is_covered and self.bound == NEVER
        return Proposal(
            plan=incumbent.solution,
            value=incumbent.value,
            bound=self._claimed_bound,
            infeasible="No schedule meets all deadlines." if has_none else None,
            history=self.history,
            statistics={
                "evaluator": "simulation" if incumbent.is_simulated else "kernel",
                "ended_by": ended_by,
                "passes": self.passes,
                "widest_stage": self.widest,
                **{name: int(getattr(self.status, name)) for name in _COUNTS},
                "simulations": incumbent.simulations,
            },
        )

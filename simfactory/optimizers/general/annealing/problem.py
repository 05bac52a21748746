"""A shop under an objective: the weights of the cost, and plans as solutions."""

from collections.abc import Mapping, Sequence

import numpy as np

from simfactory.model.frozen import EMPTY
from simfactory.model.matching import distinct_machines
from simfactory.model.objective import ALL_OBJECTIVES, EARLINESS, OBJECTIVES
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.event_network import latest_start
from simfactory.optimizers.common.postponing import deadlines_under
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_EARLINESS,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
    criteria_of,
)
from simfactory.optimizers.general.annealing.layout import MIXED, Solution
from simfactory.optimizers.general.annealing.model_builder import ModelBuilder
from simfactory.optimizers.general.annealing.stability import Stability

# Under makespan or max_lateness, the weights of the jobs that end near the maximum and of the
# machines' busy time. Both are divided by the number of machines.
_LATE_JOBS = 1.0
_MACHINE_TIME = 0.3
_COMPLETION = 0.01  # Under total_setup, the weight of the mean completion.
_DEADLINES = 20.0  # A tick past a deadline costs at least this many ticks of a job's delay.
_PENALTY_RANGE = 0.2, 1e5  # Under caps that number is steered, within these.


class Problem(ModelBuilder):
    def __init__(
        self,
        shop: Shop,
        objective: str,
        stability: Stability | None = None,
        caps: Mapping[str, int] = EMPTY,
    ) -> None:
        request = Request(objective=objective, caps=caps, budget=Budget())
        super().__init__(shop, criteria_of(shop, request))
        self.objective, self.stability, self.caps = objective, stability, caps
        facts, jobs = self.model.facts, self.model.jobs
        facts.mean_time = max(1.0, float(self.model.options["time"].mean()))
        jobs["deadline"], others = deadlines_under(shop, caps)
        weights = self.model.criteria.weights
        self._weights = weights[-1]
        self._capped = [row for row, name in zip(weights, caps, strict=False) if name in others]
        weight = max(1.0, float(jobs["weight"].mean()))
        self._delay_costs = np.array([1, 1, 1, weight, 0.1 / facts.mean_time, 1, weight])
        """For each objective, roughly what it costs when a job that counts ends a tick later."""
        self.delay_cost = float(self._weights @ self._delay_costs)
        first = (*self._capped, self._weights)[0]
        # A sum over the jobs changes with many of them at once, and so outweighs its tick.
        reach = np.full(len(ALL_OBJECTIVES), len(jobs) ** 0.5)
        reach[[MAKESPAN, MAX_LATENESS, TOTAL_SETUP]] = 1
        leading = ALL_OBJECTIVES[int((first * self._delay_costs * reach).argmax())]
        self.leading = "total_tardiness" if leading == EARLINESS else leading
        """The objective that the dispatching passes aim for."""
        is_plain = objective in OBJECTIVES and not others
        facts.objective = OBJECTIVES.index(objective) if is_plain else MIXED
        self._set_weights()
        facts.counts_earliness = bool(weights[:, TOTAL_EARLINESS].any())
        self.no_hold = -NEVER if facts.counts_earliness else 0
        if facts.counts_earliness:
            self._set_on_time_starts()
        if stability:
            self._penalize_changes(stability)

    def _set_weights(self) -> None:
        """Most moves leave a maximum or a count as it is, so further terms show the way down."""
        facts, options, jobs = self.model.facts, self.model.options, self.model.jobs
        peaks = self._weights[MAKESPAN] + self._weights[MAX_LATENESS]
        self._load = peaks * _MACHINE_TIME / facts.machines
        options["cost"] = options["time"] * self._load
        facts.job_weight, facts.setup_weight = 1.0, self._load + self._weights[TOTAL_SETUP]
        if facts.objective in (MAKESPAN, MAX_LATENESS):
            facts.peak_weight, facts.job_weight = 1.0, _LATE_JOBS / facts.machines
        elif facts.objective == TARDY_JOBS:
            facts.job_weight = 0.5
        elif facts.objective == TOTAL_SETUP:
            facts.job_weight = _COMPLETION / len(jobs)
        elif facts.objective == MIXED:
            facts.job_weight, facts.is_parallel = 0.0, False
        crowd = 1 if facts.peak_weight else len(jobs) ** 0.5
        facts.deadline_penalty = _DEADLINES * self.delay_cost * crowd
        self.scale_penalties(1.0)

    def scale_penalties(self, factor: float) -> None:
        """Make deadlines and caps dearer or cheaper. A cap costs as a term of the sum does."""
        facts = self.model.facts
        least, most = (each * self.delay_cost for each in _PENALTY_RANGE)
        facts.deadline_penalty = min(max(facts.deadline_penalty * factor, least), most)
        if facts.objective != MIXED:
            return
        capped = sum(row / (row @ self._delay_costs) for row in self._capped)
        weights = self._weights + facts.deadline_penalty * capped
        facts.makespan_weight, facts.lateness_weight = weights[[MAKESPAN, MAX_LATENESS]]
        facts.tardiness_weight, facts.tardy_weight = weights[[TOTAL_TARDINESS, TARDY_JOBS]]
        facts.earliness_weight = weights[TOTAL_EARLINESS]
        facts.setup_weight = weights[TOTAL_SETUP] + self._load
        guide = self._weights[TOTAL_SETUP] * _COMPLETION / len(self.model.jobs)
        facts.completion_weight = weights[TOTAL_COMPLETION] + guide * (not facts.earliness_weight)

    def _set_on_time_starts(self) -> None:
        shop, steps, options = self.shop, self.model.steps, self.model.options
        for job, final in zip(shop.jobs, self.model.jobs["final"].tolist(), strict=True):
            for k in range(steps[final].options_from, steps[final].options_to):
                if job.due is not None:
                    options[k].on_time = latest_start(shop, final, int(options[k].machine), job.due)

    def _penalize_changes(self, stability: Stability) -> None:
        facts, steps, options = self.model.facts, self.model.steps, self.model.options
        facts.machine_penalty, facts.start_penalty = stability.machine_price, stability.start_price
        steps["reference_machine"] = stability.machine
        old = steps["reference_machine"][options["operation"]]
        options["cost"] += facts.machine_penalty * ((old != NOTHING) & (old != options["machine"]))
        if facts.start_penalty:
            steps["reference_start"] = stability.start
            facts.is_simple = facts.is_parallel = False
            facts.deadline_penalty += facts.start_penalty * len(steps)
        facts.deadline_penalty += facts.machine_penalty

    def solution(
        self, machine: Sequence[int], key: Sequence[int], lanes: Sequence[Sequence[int]] = ()
    ) -> Solution:
        """Return a solution with these machines, as far as they are allowed, in order of key."""
        steps, options = self.model.steps, self.model.options
        wanted = np.array(machine, np.int64)
        for group in self._distinct_groups():
            choices = {
                k: sorted(self.shop.operations[k].times, key=lambda m: m != machine[k])
                for k in group
            }
            for operation, given in (distinct_machines(choices) or {}).items():
                wanted[operation] = given
        owner = options["operation"]
        matches = np.flatnonzero(options["machine"] == wanted[owner])
        choice = steps["options_from"].copy()
        choice[owner[matches]] = matches
        order = np.array(self.units.listed(key, lanes), np.int64)
        return Solution(order, choice, np.full_like(choice, self.no_hold))

    def _distinct_groups(self) -> list[Sequence[int]]:
        jobs, steps = self.shop.jobs, self.shop.operations
        groups = {s.synchronized for s in steps if not jobs[s.job].distinct_machines} - {()}
        return [*(job.operations for job in jobs if job.distinct_machines), *groups]

    def solution_of(self, plan: Plan) -> Solution:
        return self.solution(plan.machine, np.argsort(plan.order).tolist(), plan.lanes(self.shop))

    def solutions_like(self, plan: Plan) -> list[Solution]:
        """Return a plan's orders. Under earliness jobs wait: until they are due, or as in it."""
        solution, facts, jobs = self.solution_of(plan), self.model.facts, self.model.jobs
        if not facts.counts_earliness or plan.start is None:
            return [solution]
        hold, when_due = solution.hold.copy(), solution.hold.copy()
        finals, loose = jobs["final"][jobs["due"] < NEVER], jobs["progress"] != NOTHING
        held = [*finals, *np.flatnonzero(loose[self.model.steps["job"]])]
        held += jobs["first"].tolist() * int(facts.has_stores)
        hold[held] = (plan.start - self.model.options["on_time"][solution.choice])[held]
        when_due[finals] = 0
        return [solution._replace(hold=when_due), solution._replace(hold=hold)]

    def reference_solutions(self) -> list[Solution]:
        """Return the reference schedule, if any, without and with waiting for its starts."""
        if (stability := self.stability) is None:
            return []
        starts = np.array(stability.start, np.int64)
        key = np.where(starts == NOTHING, self.model.steps["release"], starts)
        early = self.solution(stability.machine, key.tolist())
        return [early, early._replace(hold=np.maximum(self.model.steps["reference_start"], 0))]

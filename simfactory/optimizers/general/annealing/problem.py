"""A shop under an objective: the weights of the cost, and plans as solutions."""

from collections.abc import Sequence

import numpy as np

from simfactory.model.matching import distinct_machines
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.general.annealing.layout import Solution
from simfactory.optimizers.general.annealing.model_builder import ModelBuilder
from simfactory.optimizers.general.annealing.stability import Stability

# Under makespan or max_lateness, the weights of the jobs that end near the maximum and of the
# machines' busy time. Both are divided by the number of machines.
_LATE_JOBS = 1.0
_MACHINE_TIME = 0.3
_COMPLETION = 0.01  # Under total_setup, the weight of the mean completion.
_DEADLINES = 20.0  # A tick past a deadline costs at least this many ticks of a job's delay.


class Problem(ModelBuilder):
    def __init__(self, shop: Shop, objective: str, stability: Stability | None = None) -> None:
        super().__init__(shop, objective)
        self.objective, self.stability = objective, stability
        self.delay_cost = self._set_weights()
        """Roughly what it costs when a job that counts ends a tick later."""
        if stability:
            self._penalize_changes(stability)

    def _set_weights(self) -> float:
        """Most moves leave a maximum or a count as it is, so further terms show the way down."""
        facts, options, jobs = self.model.facts, self.model.options, self.model.jobs
        facts.mean_time = max(1.0, float(options["time"].mean()))
        facts.job_weight, tick, load = 1.0, 1.0, 0.0
        if self.objective in ("makespan", "max_lateness"):
            facts.peak_weight = 1.0
            facts.job_weight = _LATE_JOBS / facts.machines
            load = _MACHINE_TIME / facts.machines
        elif self.objective == "total_tardiness":
            tick = max(1.0, float(jobs["weight"].mean()))
        elif self.objective == "tardy_jobs":
            facts.job_weight, tick = 0.5, 0.1 / facts.mean_time
        elif self.objective == "total_setup":
            facts.job_weight = _COMPLETION / len(jobs)
        facts.setup_weight = 1.0 if self.objective == "total_setup" else load
        options["cost"] = options["time"] * load
        facts.deadline_penalty = _DEADLINES * tick * (1 if facts.peak_weight else len(jobs) ** 0.5)
        return tick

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
        return Solution(order, choice, np.zeros_like(choice))

    def _distinct_groups(self) -> list[Sequence[int]]:
        jobs, steps = self.shop.jobs, self.shop.operations
        groups = {s.synchronized for s in steps if not jobs[s.job].distinct_machines} - {()}
        return [*(job.operations for job in jobs if job.distinct_machines), *groups]

    def solution_of(self, plan: Plan) -> Solution:
        return self.solution(plan.machine, np.argsort(plan.order).tolist(), plan.lanes(self.shop))

    def reference_solutions(self) -> list[Solution]:
        """Return the reference schedule, if any, without and with waiting for its starts."""
        if (stability := self.stability) is None:
            return []
        starts = np.array(stability.start, np.int64)
        key = np.where(starts == NOTHING, self.model.steps["release"], starts)
        early = self.solution(stability.machine, key.tolist())
        return [early, early._replace(hold=np.maximum(self.model.steps["reference_start"], 0))]

"""A shop with prices on it: the energy that the annealing lowers, and plans in the list's terms."""

from collections.abc import Sequence

import numpy as np

from simfactory.model.matching import distinct_machines
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.general.annealing.layout import Solution
from simfactory.optimizers.general.annealing.model_builder import Encoding
from simfactory.optimizers.general.annealing.stability import Stability

# Under a maximum, what the late jobs and the machines' time count for, each per machine.
_LATE_JOBS = 1.0
_MACHINE_TIME = 0.3
# Under total_setup, what the mean completion counts for.
_COMPLETION = 0.01
_DEADLINES = 20.0


class Problem(Encoding):
    def __init__(self, shop: Shop, objective: str, stability: Stability | None = None) -> None:
        super().__init__(shop, objective)
        self.objective = objective
        self.stability = stability
        self.tick_price = self._set_prices()
        """Roughly what it costs when a job that counts ends a tick later."""
        if stability:
            self._price_changes(stability)

    def _set_prices(self) -> float:
        """Besides the objective, the energy has small terms that give its plateaus a slope."""
        facts, options, jobs = self.model.facts, self.model.options, self.model.jobs
        facts.mean_length = max(1.0, float(options["length"].mean()))
        facts.job_price, tick, load = 1.0, 1.0, 0.0
        if self.objective in ("makespan", "max_lateness"):
            facts.peak_price = 1.0
            facts.job_price = _LATE_JOBS / facts.machines
            load = _MACHINE_TIME / facts.machines
        elif self.objective == "total_tardiness":
            tick = max(1.0, float(jobs["weight"].mean()))
        elif self.objective == "tardy_jobs":
            facts.job_price, tick = 0.5, 0.1 / facts.mean_length
        elif self.objective == "total_setup":
            facts.job_price = _COMPLETION / len(jobs)
        facts.setup_price = 1.0 if self.objective == "total_setup" else load
        options["price"] = options["length"] * load
        facts.overdue_price = _DEADLINES * tick * (1 if facts.peak_price else len(jobs) ** 0.5)
        return tick

    def _price_changes(self, stability: Stability) -> None:
        facts, steps, options = self.model.facts, self.model.steps, self.model.options
        facts.machine_price, facts.start_price = stability.machine_price, stability.start_price
        steps["home"] = stability.machine
        home = steps["home"][options["operation"]]
        options["price"] += facts.machine_price * ((home != NOTHING) & (home != options["machine"]))
        if facts.start_price:
            steps["reference"] = stability.start
            facts.is_plain = facts.is_memoryless = False
            facts.overdue_price += facts.start_price * len(steps)
        facts.overdue_price += facts.machine_price

    def solution(
        self, machine: Sequence[int], key: Sequence[int], lanes: Sequence[Sequence[int]] = ()
    ) -> Solution:
        """Return a solution with these machines, as far as they are allowed, in order of key."""
        steps, options = self.model.steps, self.model.options
        wanted = np.array(machine, np.int64)
        for group in self._groups_apart():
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

    def _groups_apart(self) -> list[Sequence[int]]:
        jobs, steps = self.shop.jobs, self.shop.operations
        groups = {s.synchronized for s in steps if not jobs[s.job].distinct_machines} - {()}
        return [*(job.operations for job in jobs if job.distinct_machines), *groups]

    def solution_of(self, plan: Plan) -> Solution:
        return self.solution(plan.machine, np.argsort(plan.order).tolist(), plan.lanes(self.shop))

    def undisturbed(self) -> list[Solution]:
        """Return the reference schedule, if any, without and with waiting for its starts."""
        if (stability := self.stability) is None:
            return []
        starts = np.array(stability.start, np.int64)
        key = np.where(starts == NOTHING, self.model.steps["release"], starts)
        early = self.solution(stability.machine, key.tolist())
        return [early, early._replace(hold=np.maximum(self.model.steps["reference"], 0))]

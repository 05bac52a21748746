"""Searches for the weights of the dispatching rule that suit a shop, by differential evolution."""

import math
import random
from graphlib import TopologicalSorter
from itertools import product
from operator import itemgetter

import numpy as np

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES
from simfactory.model.objective import terms_of
from simfactory.model.pins import latest_times, reserved_slots
from simfactory.model.records import Table, record, table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.tuning import (
    LONGEST_QUEUE,
    PARENTS,
    USUAL,
    Weights,
    offspring,
    usual_weights,
)
from simfactory.optimizers.general.annealing.dispatch import (
    Dispatcher,
    JobStatus,
    Queue,
    Rule,
    Task,
    dispatch,
)
from simfactory.optimizers.general.annealing.problem import Problem
from simfactory.optimizers.general.annealing.worker import ScoreKey, Worker

# The weights that `Rule` adds to the shared ones.
_OWN: Weights = {
    "deadline": 4.0,
    "route_time": 0.6,
    "route_setup": 0.8,
    "entry_lead": 15.0,
    "entry_setup": 0.07,
    "entry_wait": 1.0,
}
_BY_OBJECTIVE: dict[str, Weights] = {
    "total_completion": {"entry_wait": 0.4},
    "tardy_jobs": {"entry_lead": 4.0},
    "total_setup": {"route_setup": 1e4, "entry_setup": 10.0, "entry_wait": 0.003},
}
_SPARING_SETUPS: Weights = {"setup": 12.0, "route_setup": 4.0, "entry_setup": 0.3}
# Under earliness, first guesses at how early a job may end, in mean operation times.
_LEADS = (100.0, 0.3, 15.0, 3.0)


class RuleTuner:
    """Makes dispatching passes, and derives the next weights from the best so far."""

    def __init__(self, problem: Problem, rng: random.Random) -> None:
        self._problem, self._rng = problem, rng
        model, machines = problem.model, len(problem.shop.machines)
        self._tasks = _tasks(problem)
        self._reserved = {
            k: model.steps["options_from"][k]
            + list(problem.shop.operations[k].times).index(machine)
            for machine, lane in enumerate(reserved_slots(problem.shop))
            for *_, k in lane
        }
        self._job_statuses = _job_statuses(problem)
        self._waiting = _waiting(problem, self._tasks)
        sizes = np.bincount(model.options["machine"], minlength=machines)
        begins = sizes.cumsum() - sizes
        self._queues = table(Queue, machines, begin=begins, end=begins, earliest=NEVER)
        choices = len(model.options) / len(model.steps)
        self._most_inside = max(1.0, min(len(model.jobs), LONGEST_QUEUE * machines / choices))
        usual = usual_weights(problem.leading) | _OWN | _BY_OBJECTIVE.get(problem.leading, {})
        limits = (1, 1.5 * machines, math.inf, 5 * machines)
        self._untried: list[Weights] = [
            usual | {"wip_limit": min(n, self._most_inside)} for n in limits
        ]
        if model.facts.counts_earliness:
            roomy: Weights = {**usual, "wip_limit": self._most_inside}
            self._untried = [roomy | {"lead": lead} for lead in _LEADS]
        elif problem.leading != "total_setup" and "total_setup" in terms_of(problem.objective):
            self._untried.insert(0, self._untried[-1] | _SPARING_SETUPS)
        self._fallback = self._untried[-1]
        self._parents: list[tuple[ScoreKey, Weights]] = []

    def run(self, worker: Worker, weights: Weights) -> None:
        """Make one pass, and score it."""
        rule, problem = record(Rule), self._problem
        for name in weights.keys() - {"lead"}:
            setattr(rule, name, weights[name])
        tables = (self._tasks.copy(), self._job_statuses.copy(), self._queues.copy())
        offers, campaign_sizes = np.zeros((2, len(problem.model.options)), np.int64)
        work = Dispatcher(rule, *tables, offers, campaign_sizes, self._waiting.copy())
        worker.run.hold[:] = problem.no_hold
        if "lead" in weights:
            jobs, lead = problem.model.jobs, round(weights["lead"] * problem.model.facts.mean_time)
            finals, dues = (jobs[name][jobs["due"] < NEVER] for name in ("final", "due"))
            worker.run.hold[finals] = -lead
            work.tasks["ready"][finals] = dues - work.tasks["fastest"][finals] - lead
        worker.run.choice[list(self._reserved)] = list(self._reserved.values())
        dispatch(problem.model, worker.run, work, problem.initial_state)
        worker.open()
        if "lead" in weights and worker.score[0]:
            # The same orders may keep all deadlines and caps if no work waits.
            worker.run.hold[:] = problem.no_hold
            worker.open()

    @property
    def best_score(self) -> ScoreKey:
        return self._parents[0][0]

    def learn(self, score: ScoreKey, weights: Weights) -> None:
        self._parents = sorted([(score, weights), *self._parents], key=itemgetter(0))[:PARENTS]

    def next_weights(self) -> Weights:
        """Return an untried first guess, or good weights moved away from worse ones and mutated."""
        if self._untried:
            return self._untried.pop()
        parents = [weights for _, weights in self._parents] or [self._fallback]
        child = offspring(parents, self._rng)
        return child | {"wip_limit": min(max(child["wip_limit"], 1), self._most_inside)}


def _tasks(problem: Problem) -> Table[Task]:
    """A job that others wait for gets due dates and deadlines that leave them time."""
    shop, model, objective = problem.shop, problem.model, problem.leading
    steps, jobs, owner = model.steps, model.jobs, model.steps["job"]
    fastest = np.minimum.reduceat(model.options["time"], steps["options_from"])
    done = np.cumsum(fastest, dtype=float)
    work = np.add.reduceat(fastest.astype(float), jobs["first"])
    in_route = done[jobs["last"]][owner] - done + fastest
    remaining = np.where(jobs["progress"][owner] == NOTHING, in_route, work[owner]).clip(0)
    weight = jobs["weight"][owner] + 1e-9 if objective == "total_tardiness" else 1.0
    due = np.minimum(jobs["due"], 2.0 * shop.horizon) * (objective in NEED_DUE_DATES)
    deadline = jobs["deadline"].astype(float)
    graph = {index: job.after for index, job in enumerate(shop.jobs) if job.after}
    for later in reversed(list(TopologicalSorter(graph).static_order())):
        for earlier, limit in product(graph.get(later, ()), (due, deadline)):
            limit[earlier] = min(limit[earlier], limit[later] - USUAL["flow_factor"] * work[later])
    # Work that leads to a pin is as urgent as if its whole job had to follow its latest start.
    before_pin = np.array(latest_times(shop)[0]) + USUAL["flow_factor"] * remaining
    little = 0.01 * model.facts.mean_time
    return table(
        Task,
        len(steps),
        unmet=steps["earlier_to"] - steps["earlier_from"],
        fastest=fastest,
        remaining=remaining,
        due=due[owner],
        deadline=np.minimum(deadline[owner], before_pin),
        job_ratio=np.log((remaining + little) / weight),
        step_ratio=np.log((fastest + little) / weight),
    )


def _job_statuses(problem: Problem) -> Table[JobStatus]:
    units, owner, count = problem.units, problem.model.steps["job"], len(problem.model.jobs)
    job = owner.tolist()
    waits = [job[k] for k in units.leaders for other in units.earlier[k] if job[other] != job[k]]
    return table(
        JobStatus,
        count,
        left=np.bincount(owner[units.leaders], minlength=count),
        waits=np.bincount(np.array(waits, np.int64), minlength=count),
    )


def _waiting(problem: Problem, tasks: Table[Task]) -> Ints:
    steps, firsts = problem.model.steps, problem.model.jobs["first"]
    work, limit = tasks["remaining"][firsts], np.minimum(tasks["due"], tasks["deadline"])[firsts]
    key = np.maximum(steps["release"][firsts], limit - USUAL["flow_factor"] * work)
    if problem.leading == "total_setup":
        key = problem.model.options["family"][steps["options_from"][firsts]]
    rank = np.argsort(np.lexsort((tasks["job_ratio"][firsts], key, ~steps["is_running"][firsts])))
    listed = steps["job"][problem.units.listed(rank[steps["job"]].tolist())]
    return np.array(list(dict.fromkeys(listed.tolist())), np.int64)

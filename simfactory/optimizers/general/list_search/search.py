"""Spends the budget: first on the weights of the dispatching pass, then on annealing its list."""

import math
import random
from functools import cache
from operator import itemgetter

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.records import table
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.bounds import bound_in_time
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import Cooling, cooled
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.scoring import criteria_of
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.common.tuning import Weights, offspring
from simfactory.optimizers.general.list_search.annealing import (
    Candidate,
    Standing,
    Times,
    Walk,
    anneal,
)
from simfactory.optimizers.general.list_search.building import empty_timetable
from simfactory.optimizers.general.list_search.chains import UNLISTED
from simfactory.optimizers.general.list_search.dispatch import dispatch
from simfactory.optimizers.general.list_search.layout import Timetable, copy_of
from simfactory.optimizers.general.list_search.priorities import Priorities

Score = tuple[float, float]

_EFFORT_PER_ITERATION = 1000
_ITERATIONS_PER_ROUND = 200
_PARENTS = 5
K = {"share": 0.3, "hot": 0.1, "cold": 0.003, "slope": 0.01, "log": 0}


@cache
def warm_up() -> None:
    """Compile or load the kernels, whose types are the same for every shop."""
    jobs = [Job(name, [Operation("O1", {"M1": 1})]) for name in ("J1", "J2")]
    request = Request(objective="makespan", budget=Budget(iterations=1), bound=0)
    search(shop_of(Scenario([Machine("M1")], jobs)), request)


class Worker:
    def __init__(self, empty: Timetable, priorities: Priorities, seed: int, stream: int) -> None:
        self.timetable = timetable = copy_of(empty)
        self._priorities, self._random = priorities, random.Random(f"{seed}/{stream}")
        order, decisions, times = (
            timetable.order,
            timetable.decisions,
            table(Times, len(empty.steps)),
        )
        for name in ("start", "end", "option", "machine"):
            times[name] = empty.bookings[name][: len(times)]
        unit = empty.criteria.weights[-1].sum()
        self.walk = Walk(
            Candidate(order.copy(), decisions.copy()),
            times,
            *(order.copy(), order.copy(), priorities.components(), np.zeros(16, np.int64)),
            Candidate(order.copy(), decisions.copy()),
            timetable.bookings.copy(),
            table(
                Standing,
                1,
                temperature=unit,
                penalty=100 * unit * max(1.0, empty.jobs["weight"].mean()),
                slope=K["slope"] * unit / len(empty.jobs),
                minds_earliness=priorities.minds_earliness,
                best_excess=math.inf,
            ),
            new_rng(seed, stream),
        )
        self.parents: list[tuple[Score, Weights]] = []
        self._until = 0

    @property
    def score(self) -> Score:
        """Of the best timetable: by how much it breaks its limits, and its value."""
        standing = self.walk.standing
        return float(standing["best_excess"][0]), float(standing["best_value"][0])

    def make_pass(self, weights: Weights) -> None:
        score = dispatch(self.timetable, self._priorities.dispatcher(self.timetable, weights))
        self.parents = sorted([(score, weights), *self.parents], key=itemgetter(0))[:_PARENTS]
        # Preparing the tables in Python takes about this long.
        self.timetable.state["effort"] += 3000
        if score < self.score:
            self._adopt_list()

    def tune(self, effort: int) -> None:
        self._until += effort
        while self.timetable.state["effort"][0] < self._until:
            self.make_pass(offspring([weights for _, weights in self.parents], self._random))

    def anneal(self, effort: int, acceptance: float) -> None:
        self._until += effort
        anneal(self.timetable, self.walk, acceptance, self._until)

    def follow(self, other: "Worker") -> None:
        """Go on from the best candidate of another worker, or from this one's own."""
        self.timetable.order[:] = other.walk.best.order
        np.copyto(np.asarray(self.timetable.decisions), np.asarray(other.walk.best.decisions))
        self.timetable.state["time_weight"], self.timetable.state["setup_weight"] = other.weights
        self._adopt_list()

    def adopt(self, trace: Trace) -> None:
        """Book a schedule from elsewhere: at its own times, and as early as its order allows."""
        timetable, options = self.timetable, self.timetable.options
        firsts = timetable.chains["first"]
        chosen = np.flatnonzero(options["machine"] == trace.machine[options["operation"]])
        for not_before in (trace.start, 0):
            timetable.order[:] = np.lexsort((-options["time"][chosen][firsts], trace.start[firsts]))
            timetable.decisions["option"], timetable.decisions["not_before"] = chosen, not_before
            self._adopt_list()

    def _adopt_list(self) -> None:
        before, self.walk.standing["valid"] = self.score, NOTHING
        anneal(self.timetable, self.walk, 1.0, 0)
        if self.score < before:
            self.weights = (
                self.timetable.state["time_weight"][0],
                self.timetable.state["setup_weight"][0],
            )


def search(shop: Shop, request: Request) -> Proposal:
    budget, incumbent = request.budget, Incumbent[None].of(shop, request)
    bound = bound_in_time(shop, request) if request.bound is None else request.bound
    empty = empty_timetable(shop, criteria_of(shop, request))
    priorities = Priorities(shop, empty, request)
    workers = [Worker(empty, priorities, request.seed, k) for k in range(request.workers)]
    given = verdict_on(shop, request.incumbent) if request.incumbent else None
    if given and given.is_feasible:
        incumbent.offer(request.value_of(given))
        workers[0].adopt(given.trace)
    to_beat, iterations = incumbent.value, 0
    for weights in priorities.first_guesses():
        if not workers[0].parents or budget.remaining:
            workers[0].make_pass(weights)

    def leader() -> Worker:
        best = min(workers, key=lambda worker: worker.score)
        excess, value = best.score
        incumbent.offer(None if excess else int(value), None, iterations)
        return best

    def is_done() -> bool:
        leader()
        return not len(empty.chains) or (bound is not None and not incumbent.is_beaten_by(bound))

    effort, acceptance = 0, 1.0
    with side_by_side(lambda worker: worker.tune(effort), workers) as run_round:
        cooling = Cooling(budget, until=K["share"])
        for size, _ in cooling.rounds(_ITERATIONS_PER_ROUND):
            if is_done():
                break
            pool = {id(each): each for worker in workers for each in worker.parents}
            for worker in workers:
                worker.parents = sorted(pool.values(), key=itemgetter(0))[:_PARENTS]
            effort, iterations = size * _EFFORT_PER_ITERATION, cooling.iterations
            run_round()
    if K["log"]:
        print(
            "   tuned",
            leader().score,
            iterations,
            K["log"] > 1 and {k: round(v, 2) for k, v in leader().parents[0][1].items()},
        )
    with side_by_side(lambda worker: worker.anneal(effort, acceptance), workers) as run_round:
        cooling, stage = Cooling(budget, iterations), NOTHING
        for size, progress in cooling.rounds(_ITERATIONS_PER_ROUND):
            if is_done():
                break
            if int(4 * progress) > stage:
                stage, best = int(4 * progress), leader()
                for worker in workers if not stage else ():
                    worker.follow(best)
            effort, iterations = size * _EFFORT_PER_ITERATION, cooling.iterations
            acceptance = cooled(K["hot"], K["cold"], progress)
            run_round()
    best, is_given = leader(), to_beat is not None and incumbent.value == to_beat
    plan = _plan(shop, best) if best.score[0] < UNLISTED else None
    return Proposal(
        plan=request.incumbent if is_given else plan,
        value=incumbent.value,
        verdict=given if is_given else None,
        bound=bound,
        history=incumbent.history,
        statistics={"iterations": iterations},
    )


def _plan(shop: Shop, worker: Worker) -> Plan:
    from dataclasses import replace

    bookings = worker.walk.best_bookings.copy()
    for name in ("setup", "setup_start"):
        bookings[name] = bookings[name][bookings["lead"]]
    chosen = worker.timetable.teams["staffing"][bookings["team"]].tolist()
    staffing = {k: chosen[k] for k, step in enumerate(shop.operations) if step.staffings}
    return replace(timed_plan(shop, bookings), staffing=staffing)

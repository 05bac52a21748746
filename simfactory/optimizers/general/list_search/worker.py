"""One thread's timetable, with the passes and the annealing that fill it."""

import math
import random
from dataclasses import replace
from operator import itemgetter

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.plan import Plan
from simfactory.model.records import table
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.common.tuning import PARENTS, Weights, offspring
from simfactory.optimizers.general.list_search.annealing import Standing, Walk, anneal
from simfactory.optimizers.general.list_search.dispatch import dispatch
from simfactory.optimizers.general.list_search.layout import Timetable, copy_of
from simfactory.optimizers.general.list_search.moves import LARGEST_BILL, Edit, Editor, Times
from simfactory.optimizers.general.list_search.priorities import Priorities

Score = tuple[float, float]

# Preparing the tables of a pass in Python takes about this long.
_EFFORT_PER_PASS = 3000


class Worker:
    def __init__(self, empty: Timetable, priorities: Priorities, seed: int, stream: int) -> None:
        self._timetable, self._priorities = copy_of(empty), priorities
        self._random, self._until = random.Random(f"{seed}/{stream}"), 0
        order, decisions, count = empty.order, empty.decisions, len(empty.steps)
        times = {name: empty.bookings[name][:count] for name in Times.__annotations__}
        self._editor = Editor(
            order=order.copy(),
            decisions=decisions.copy(),
            times=table(Times, count, **times),
            places=order.copy(),
            keys=order.copy(),
            components=priorities.components(),
            bill=np.zeros(LARGEST_BILL, np.int64),
            edit=table(Edit, 1, minds_earliness=priorities.minds_earliness),
            rng=new_rng(seed, stream),
        )
        unit = priorities.unit
        self._walk = Walk(
            table(Standing, 1, temperature=unit, unit=unit, best_excess=math.inf),
            ends=empty.completion.copy(),
            expected=empty.completion.copy(),
            best_order=order.copy(),
            best_decisions=decisions.copy(),
            best_bookings=empty.bookings.copy(),
        )
        self._best_state = empty.state.copy()
        self.parents: list[tuple[Score, Weights]] = []
        """The best weights so far, best first."""

    @property
    def score(self) -> Score:
        """Of the best timetable: by how much it breaks its limits, and its value."""
        standing = self._walk.standing
        return float(standing["best_excess"][0]), float(standing["best_value"][0])

    def make_pass(self, weights: Weights) -> None:
        score = dispatch(self._timetable, self._priorities.dispatcher(self._timetable, weights))
        self.parents = sorted([(score, weights), *self.parents], key=itemgetter(0))[:PARENTS]
        self._timetable.state["effort"] += _EFFORT_PER_PASS
        if score < self.score:
            self._start_from_list()

    def tune(self, effort: int) -> None:
        self._until += effort
        while self._timetable.state["effort"][0] < self._until:
            self.make_pass(offspring([weights for _, weights in self.parents], self._random))

    def anneal(self, effort: int, acceptance: float) -> None:
        self._until += effort
        anneal(self._timetable, self._editor, self._walk, acceptance, self._until)

    def follow(self, other: "Worker") -> None:
        """Go on from the best candidate of another worker, or from this one's own."""
        timetable = self._timetable
        timetable.order[:] = other._walk.best_order
        np.copyto(np.asarray(timetable.decisions), np.asarray(other._walk.best_decisions))
        for name in ("time_weight", "setup_weight"):
            timetable.state[name] = self._best_state[name] = other._best_state[name]
        self._start_from_list()
        self._until = int(timetable.state["effort"][0])

    def adopt(self, machine: Ints, start: Ints) -> None:
        """Book a schedule from elsewhere: as early as its order allows, and at its own times.

        Work that it lacks comes last, unless it is urgent, and goes to any machine.
        """
        timetable, options = self._timetable, self._timetable.options
        rows = np.flatnonzero(options["machine"] == machine[options["operation"]])
        chosen, firsts = np.full(len(machine), NOTHING), timetable.chains["first"]
        chosen[options["operation"][rows]] = rows
        others = np.where(timetable.chains["is_urgent"], -1, NEVER)
        turns = np.where(start[firsts] == NOTHING, others, start[firsts])
        for not_before in (0, start.clip(0)):
            timetable.order[:] = np.lexsort((-options["time"][chosen][firsts], turns))
            timetable.decisions["option"], timetable.decisions["not_before"] = chosen, not_before
            self._start_from_list()

    def _start_from_list(self) -> None:
        before, self._walk.standing["valid"] = self.score, NOTHING
        anneal(self._timetable, self._editor, self._walk, 1.0, 0)
        if self.score < before:
            self._best_state = self._timetable.state.copy()

    def plan(self, shop: Shop) -> Plan:
        bookings = self._walk.best_bookings.copy()
        for name in ("setup", "setup_start"):
            bookings[name] = bookings[name][bookings["lead"]]
        chosen = self._timetable.teams["staffing"][bookings["team"]].tolist()
        staffing = {k: chosen[k] for k, step in enumerate(shop.operations) if step.staffings}
        return replace(timed_plan(shop, bookings), staffing=staffing)

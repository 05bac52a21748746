"""One worker's passes: which target, direction, width and weights each of them gets."""

import random
from collections.abc import Sequence

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.line import Line, LinePlan
from simfactory.model.records import record
from simfactory.model.shop import NOTHING
from simfactory.optimizers.lines.beam import kernel
from simfactory.optimizers.lines.bounds import work_of
from simfactory.optimizers.lines.goal import Goal

# On a tiny line, beginning a pass costs far more than its few loads.
_LOADS_PER_PASS = 100
_FIRST_WIDTH = 2
_WIDENING = 1.25
_CELLS_PER_LAYER = 20_000_000
_SEEN_SLOTS, _CROWD_SLOTS = 2**15, 2**13


def graphs_of(line: Line) -> tuple[kernel.Graph, kernel.Graph]:
    """Return the line forwards and backwards."""
    kind = kernel.BY_WORKER if line.has_workers else kernel.BY_STATION
    times, work = np.ascontiguousarray(line.times.T), work_of(line)

    def graph(after: Sequence[Sequence[int]], ahead: Sequence[Sequence[int]]) -> kernel.Graph:
        return kernel.Graph(
            times,
            kernel.ALIKE if line.is_uniform else kind,
            np.array([len(each) for each in after], np.int64),
            np.array([task for each in ahead for task in each], np.int64),
            np.cumsum([0, *map(len, ahead)]),
            work.tail if after is line.after else work.head,
        )

    return graph(line.after, line.followers), graph(line.followers, line.after)


class Explorer:
    def __init__(
        self, goal: Goal, graphs: Sequence[kernel.Graph], max_width: int, seed: int, stream: int
    ) -> None:
        self.found: LinePlan | None = None
        self.loads = self.passes = 0
        self.width = float(_FIRST_WIDTH)
        self._goal = goal
        self._graphs = graphs
        self._random = random.Random(f"{seed}/{stream}")
        self._rng = new_rng(seed, stream)
        tasks, columns = len(goal.line.order), len(graphs[0].times)
        self._max_width = widest = max(1, min(max_width, _CELLS_PER_LAYER // tasks))
        self._beam = kernel.Beam(
            np.empty((2, widest, tasks), np.int16),
            np.empty((2, widest, goal.most_stations), np.int16),
            np.empty(widest),
            np.empty(widest, np.int64),
            np.zeros(_SEEN_SLOTS, np.uint64),
            np.zeros(_CROWD_SLOTS if goal.line.has_workers else 1, np.int64),
        )
        unmet, free, fitting, ready, load, least = np.zeros((6, tasks), np.int64)
        ranked, (worth, priority) = np.zeros((3, tasks), np.int64), np.zeros((2, tasks))
        damping, is_taken = np.ones(kernel.DAMPINGS), np.zeros(columns, np.bool_)
        self._work = kernel.Workspace(
            unmet, free, fitting, ready, load, ranked, least, worth, priority, damping, is_taken
        )
        self._state = record(kernel.Pass)
        self._low = goal.bound
        """Targets below this have failed at this width."""
        self._begin()

    @property
    def spent(self) -> int:
        """The effort so far, in loads."""
        return self.loads + _LOADS_PER_PASS * self.passes

    def work(self, effort: int) -> None:
        """Draw about ``effort`` loads, or stop at a plan that beats the goal's best."""
        self.found = None
        if self._target >= self._goal.value:
            self._begin()
        until = self.spent + effort
        while self.spent < until and self.found is None:
            outcome, drawn = kernel.advance(self._search, self._state, until - self.spent)
            self.loads += drawn
            if outcome == kernel.FOUND:
                self.found = self._plan()
            elif outcome == kernel.TURNING:
                self._face(not self._state.is_backward)
            elif outcome == kernel.FAILED:
                self._low = self._target + 1
                self._begin()

    def _begin(self) -> None:
        """Bisect between what has failed and the best. When they meet, widen the beam."""
        goal, state, draw = self._goal, self._state, self._random
        if self._low >= goal.value:
            self.width = min(self.width * _WIDENING, self._max_width)
            self._low = goal.value - 1 - (goal.value - 1 - goal.bound) // 20
        self._target = (self._low + goal.value - 1) // 2
        state.cycle_time, state.stations = goal.limits(self._target)
        self._choose_route()
        state.width = min(int(self.width), self._max_width)
        is_alike = goal.line.is_uniform
        state.loads_per_worker = draw.choice((10, 20, 40) if is_alike else (5, 8, 12))
        noise = draw.choice((3.0, 10.0, 30.0))
        self._work.damping[:] = 1 / np.linspace(1, 1 + noise, kernel.DAMPINGS)
        state.favours_long = draw.random() * (2 if is_alike else 0.3)
        state.favours_tail = draw.random() * 2
        state.second_best_weight = 0.15 + draw.random() * 0.35
        state.lift = 0.1 if is_alike else 0.2 + 0.6 * draw.random()
        state.diversity_penalty = 0.2 * draw.random() * state.cycle_time * goal.line.has_workers
        self._beam.crowd[:] = 0
        state.level = state.parent = state.children = 0
        state.parents = 1
        self._beam.station[0, 0], self._beam.seen[:] = NOTHING, 0
        self.passes += 1

    def _choose_route(self) -> None:
        """Start at either end. Half the passes switch ends midway, and fill the middle last."""
        state, draw, stations = self._state, self._random, int(self._state.stations)
        self._face(draw.random() < 0.5)
        state.turn = turn = draw.choice((stations, draw.randint(1, max(1, stations // 2))))
        places = [*range(turn), *range(stations - 1, turn - 1, -1)]
        self._places = [stations - 1 - k for k in places] if state.is_backward else places

    def _face(self, is_backward: bool) -> None:
        self._state.is_backward = is_backward
        self._search = kernel.BeamArrays(
            self._graphs[is_backward], self._beam, self._work, self._rng
        )

    def _plan(self) -> LinePlan:
        state, workers = self._state, range(len(self._goal.line.scenario.workers))
        layer = 1 - state.level % 2
        places = [self._places[level] for level in self._beam.station[layer, state.parent]]
        placed = [] if self._goal.line.is_uniform else self._beam.column[layer, state.parent]
        staff = list(dict.fromkeys([*map(int, placed[: state.level + 1]), *workers]))
        if not workers:
            return LinePlan(places, None)
        staff[: len(self._places)] = (staff[level] for level in np.argsort(self._places))
        return LinePlan(places, staff)

"""Runs the annealing on a hybrid line's graph, which reaches what no order of jobs decodes to."""

import math
from typing import NamedTuple

import numpy as np

from simfactory.compiled.rng import Rng, new_rng
from simfactory.model.plan import Plan
from simfactory.model.records import aligned
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import Cooling, cooled
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.iterated_greedy.hybrid import Hybrid
from simfactory.optimizers.special.iterated_greedy.smoothing import (
    BACKWARD,
    FORWARD,
    NOISES,
    UNIT,
    Chains,
    Graph,
    anneal,
    sweep,
)
from simfactory.optimizers.special.iterated_greedy.team import OnProgress


class Temperatures(NamedTuple):
    """The two temperatures of the annealing, each at its start and at its end."""

    softness: tuple[float, float]
    """How far a path below the longest still counts, in mean operation times."""
    heat: tuple[float, float]
    """How readily a worse move is taken, as a share of the weight of all paths."""
    aim: float = math.inf
    """The makespan expected once the seam between two halves is closed. While the schedule is
    longer, paths through the seam hold nearly all the weight, so the heat is scaled down to keep
    it from scrambling the rest."""

    def heat_at(self, progress: float, makespan: int, softness: float) -> float:
        excess = max(0.0, makespan - self.aim) * max(0.0, 1 - 2 * progress)
        return cooled(*self.heat, progress) * math.exp(-excess / softness)


THOROUGH = Temperatures((0.3, 0.05), (0.04, 0.015))
GENTLE = Temperatures((0.15, 0.05), (0.02, 0.01))
"""For a schedule from the halves, whose well-fitted first and last jobs more heat would undo."""

# Path weights are exp(length / softness). Capping that exponent keeps their sum within a float.
_LARGEST_EXPONENT = 600
_TRIALS_PER_ROUND = 1_000_000
_ROUNDS_APART = 20


class Polisher:
    """A thread's schedule, and the best that it has seen."""

    def __init__(self, shop: Shop, line: Hybrid, graph: Graph, plan: Plan, rng: Rng) -> None:
        self._line, self._graph = line, graph
        operations, nodes = len(shop.operations), int(graph.origin.max()) + 1
        front, passed = (aligned(line.opens.shape, np.uint32) for _ in range(2))
        link, end = aligned((operations,), np.uint32), aligned((nodes,), np.int64)
        front[:] = graph.origin[BACKWARD]
        lanes = plan.lanes(shop)
        for machine, named in enumerate(line.machine.tolist()):
            if lane := lanes[named]:
                link[lane], front[machine] = [*lane[1:], front[machine]], lane[0]
        end[operations + 2 :] = np.concatenate([line.release, line.opens])
        weight = aligned((nodes,), np.float64)
        self.chains = Chains(front, link, np.ones(graph.time.shape), weight, passed, end, rng)
        self.total, self.value = 0.0, NEVER
        sweep(graph, self.chains, FORWARD, -1.0)
        self._note()

    @property
    def makespan(self) -> int:
        return int(self.chains.end[: len(self.chains.link)].max())

    def advance(self, iterations: int, softness: float, heat: float) -> None:
        graph, chains, operations = self._graph, self.chains, len(self.chains.link)
        with np.errstate(over="ignore"):
            np.exp(
                np.where(graph.time == NOTHING, np.inf, graph.time / softness), out=chains.factor
            )
            chains.weight[operations:] = UNIT * np.exp(chains.end[operations:] / softness)
        chains.weight[operations + 1] = 0
        sweep(graph, chains, BACKWARD, -1.0)
        sweep(graph, chains, FORWARD, -1.0)
        while iterations > 0:
            done, self.total = anneal(graph, chains, heat, iterations, self.value)
            iterations -= done
            self._note()

    def follow(self, leader: "Polisher") -> None:
        self.chains.front[:], self.chains.link[:] = leader.chains.front, leader.chains.link

    def plan(self) -> Plan:
        front, link = (each.tolist() for each in self._best)
        order, machines = [], [NOTHING] * len(link)
        for node, named in reversed(list(zip(front, self._line.machine.tolist(), strict=True))):
            while node < len(link):
                order.append(node)
                machines[node], node = named, link[node]
        return Plan(order[::-1], machines)

    def _note(self) -> None:
        if (makespan := self.makespan) < self.value:
            self.value, self._best = makespan, (self.chains.front.copy(), self.chains.link.copy())


def graph_of(shop: Shop, line: Hybrid) -> Graph:
    operations, jobs = len(shop.operations), len(shop.jobs)
    # Each machine's chain of operations ends at the void, a dummy node on which no path counts.
    finish, void, releases, openings = operations + np.array([0, 1, 2, 2 + jobs])
    first, widths = line.first_machine, np.diff(line.first_machine)
    visited = np.maximum.reduceat(line.time, first[:-1], axis=1) != NOTHING
    job, stage = np.nonzero(visited)
    slots = np.arange(widths.max())
    time = line.time[job[:, None], first[stage, None] + np.minimum(slots, widths[stage, None] - 1)]
    node = np.arange(operations)
    before = np.where(np.diff(job, prepend=-1), releases + job, node - 1)
    after = np.where(np.diff(job, append=jobs), finish, node + 1)
    model = np.repeat(first[:-1], widths)
    is_like_first = (line.time == line.time[:, model]).all(axis=0) & (
        line.opens == line.opens[model]
    )
    machines = np.arange(len(line.opens))
    return Graph(
        first,
        visited.sum(axis=0),
        np.logical_and.reduceat(is_like_first, first[:-1]),
        np.ascontiguousarray(time),
        np.array([before, after], np.uint32),
        np.array([openings + machines, np.full_like(machines, void)], np.uint32),
        np.random.default_rng(0).gumbel(size=NOISES + 4 * len(slots) + 4),
    )


def polish(
    shop: Shop,
    line: Hybrid,
    plan: Plan,
    temperatures: Temperatures,
    request: Request,
    cooling: Cooling,
    on_progress: OnProgress,
    bound: int,
) -> Polisher:
    """Anneal a plan on each worker, and return the one that has seen the best."""
    graph = graph_of(shop, line)
    rngs = [new_rng(request.seed, -1 - worker) for worker in range(request.workers)]
    polishers = [Polisher(shop, line, graph, plan, rng) for rng in rngs]
    mean_time = float(line.stage_times.sum() / len(shop.operations))
    rounds = cooling.rounds(max(1, _TRIALS_PER_ROUND // (graph.time.size + 100)))
    best, stride, softness, heat = polishers[0], 0, 1.0, 0.0
    with side_by_side(lambda one: one.advance(stride, softness, heat), polishers) as run_round:
        for count, (size, progress) in enumerate(rounds, 1):
            makespan = max(1, *(polisher.makespan for polisher in polishers))
            softness = mean_time * cooled(*temperatures.softness, progress)
            softness = max(softness, makespan / _LARGEST_EXPONENT)
            stride, heat = size, temperatures.heat_at(progress, makespan, softness)
            run_round()
            best = min(polishers, key=lambda polisher: polisher.value)
            on_progress(best.value, cooling.iterations)
            if best.value <= bound:
                break
            if count % _ROUNDS_APART == 0:
                leader = min(polishers, key=lambda polisher: polisher.total)
                for polisher in polishers:
                    polisher.follow(leader)
    return best

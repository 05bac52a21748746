"""Runs the walks side by side, in rounds, and keeps the record of the best order."""

from collections.abc import Callable, Sequence

from simfactory.compiled.rng import Rng, new_rng
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import spent_share
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.iterated_greedy.approaches import Approach
from simfactory.optimizers.special.iterated_greedy.moves import Order
from simfactory.optimizers.special.iterated_greedy.parameters import Parameters
from simfactory.optimizers.special.iterated_greedy.walk import advance, begin, new_walk

OnProgress = Callable[[int, int], None]
"""Takes the best value so far, and the count of iterations."""

_NANOSECONDS_PER_ROUND = 20_000_000
_NANOSECONDS_PER_CALL = 500
_COOLING = 0.6


class Walker:
    def __init__(self, approach: Approach, parameters: Parameters, rng: Rng) -> None:
        self.approach = approach
        self.evaluator = approach.new_evaluator()
        settings = approach.settings._replace(
            removed_jobs=parameters.removed_jobs or approach.settings.removed_jobs,
            temperature=parameters.temperature * approach.settings.temperature,
        )
        self.walk = new_walk(len(approach.priority), settings, rng)

    @property
    def value(self) -> int:
        return int(self.walk.status.best_value)

    @property
    def is_building(self) -> bool:
        status = self.walk.status
        return not status.iterations and status.placed < len(self.walk.trial)

    def advance(self, steps: int, iterations: int = NEVER, bound: int = -NEVER) -> None:
        advance(self.walk, self.evaluator, steps, iterations, bound)

    def take_up(self, order: Order) -> int:
        """Go on from an order. The first step is taken at once, and its value returned."""
        begin(self.walk, order, len(order))
        self.advance(1)
        return int(self.walk.status.trial_value)


class Team:
    """Each worker has a walker for each approach, until `regroup` picks among them."""

    def __init__(
        self,
        approaches: Sequence[Approach],
        request: Request,
        parameters: Parameters,
        on_progress: OnProgress,
    ) -> None:
        self.bound = -NEVER
        self._budget, self._workers, self._on_progress = (
            request.budget,
            request.workers,
            on_progress,
        )
        self._parameters = parameters
        self.walkers = [
            Walker(approach, parameters, new_rng(request.seed, stream))
            for stream, approach in enumerate(a for a in approaches for _ in range(request.workers))
        ]

    @property
    def leader(self) -> Walker:
        return min(self.walkers, key=lambda walker: walker.value)

    @property
    def iterations(self) -> int:
        """Those of the walker that has made the fewest. Building the first order is none."""
        return max(0, min(int(walker.walk.status.iterations) for walker in self.walkers) - 1)

    @property
    def progress(self) -> float:
        return spent_share(self._budget, self.iterations)

    @property
    def is_done(self) -> bool:
        return self.leader.value <= self.bound or self._budget.is_spent(self.iterations)

    def report(self) -> None:
        self._on_progress(self.leader.value, self.iterations)

    def plan(self) -> Plan:
        leader = self.leader
        return leader.approach.plan_of(leader.walk.best)

    def start(self, given: Order | None, share: float) -> None:
        """Try the rules' orders and build NEH's, within a share of the budget."""
        for walker in self.walkers[:: self._workers]:
            for order in walker.approach.rules:
                walker.take_up(order)
        if given is not None:
            self.walkers[0].take_up(given)
        for walker in self.walkers:
            begin(walker.walk, walker.approach.priority, 0)
        self._run(1, lambda: self.progress <= share and any(w.is_building for w in self.walkers))
        for walker in self.walkers:
            # If time ran out, the jobs that NEH had not reached simply come last.
            walker.take_up(walker.walk.trial)
            walker.take_up(walker.walk.best)
        self.report()

    def run_until(self, share: float, end: float = 1.0) -> None:
        """Search until a share of the budget is spent. The walks cool down toward ``end``."""
        limit = self._budget.iterations

        def goes_on() -> bool:
            warmth = max(0.0, 1 - _COOLING * self.progress / end) if end else 0.0
            for walker in self.walkers:
                walker.walk.status.temperature = warmth * walker.walk.settings.temperature
            return self.iterations < int(share * limit) if limit else self.progress < share

        self._run(int(share * limit) + 1 if limit else NEVER, goes_on)

    def regroup(self) -> None:
        """Keep a walker for each worker, and move the worse half of them to the best order."""
        ranked = sorted(self.walkers, key=lambda walker: walker.value)[: self._workers]
        leader = ranked[0]
        for rank in range((len(ranked) + 1) // 2, len(ranked)):
            walker = ranked[rank]
            if walker.value > leader.value:
                ranked[rank] = Walker(leader.approach, self._parameters, walker.walk.rng)
                ranked[rank].walk.status.iterations = walker.walk.status.iterations
                ranked[rank].take_up(leader.walk.best)
        self.walkers = ranked

    def _run(self, iterations: int, goes_on: Callable[[], bool]) -> None:
        shares = [self.walkers[k :: self._workers] for k in range(self._workers)]
        cost = self.walkers[0].approach.step_cost + _NANOSECONDS_PER_CALL
        steps = max(1, _NANOSECONDS_PER_ROUND // (cost * len(shares[0])))

        def work(walkers: list[Walker]) -> None:
            for walker in walkers:
                walker.advance(steps, iterations, self.bound)

        with side_by_side(work, shares) as run_round:
            while not self.is_done and goes_on():
                self.report()
                run_round()
        self.report()

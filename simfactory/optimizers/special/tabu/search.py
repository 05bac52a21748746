"""Chooses the strategies that suit the budget, and runs their walks in rounds on all workers."""

from functools import cache, partial

from simfactory.compiled.rng import below, new_rng, two_below, uniform
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.cooling import spent_share
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.warming import smallest_shop
from simfactory.optimizers.special.tabu.construction import Builder
from simfactory.optimizers.special.tabu.graph import new_graph
from simfactory.optimizers.special.tabu.memetic import MemeticSearch, Settings
from simfactory.optimizers.special.tabu.network import network_of, plan_of, solution_from
from simfactory.optimizers.special.tabu.parameters import Parameters
from simfactory.optimizers.special.tabu.relinking import between
from simfactory.optimizers.special.tabu.walk import Member, Walk, appraise, iterations_in
from simfactory.optimizers.special.tabu.window_search import WindowSearch

# The iterations per operation from which a population pays.
_AMPLE = 1000
_AMPLE_AFTER_STRONG_START = 10_000
_MEMETIC_SHARE = 0.9
_FIRST_TRIES = 24
_LATER_TRIES = 6


@cache
def compile_kernels() -> None:
    """Call every kernel once."""
    shop = smallest_shop()
    network, rng = network_of(shop, "makespan"), new_rng(0)
    start = Builder(shop, "makespan", network, 0).build(1, lambda: True).solution
    Walk(network, between(start, start, uniform(rng), rng), rng).advance(1, 0)
    below(rng, two_below(rng, 2)[0] + 1)


class TabuSearch:
    def __init__(self, shop: Shop, request: Request, bound: int) -> None:
        self.iterations = 0
        """Of each worker."""
        self.walks = 0
        self.incumbent = Incumbent[None].of(shop, request)
        self._request, self._budget, self._bound = request, request.budget, bound
        self._network = network_of(shop, request.objective)
        self._builder = Builder(shop, request.objective, self._network, request.seed)
        self._rngs = [new_rng(request.seed, worker) for worker in range(request.workers)]

    def run(self, parameters: Parameters) -> tuple[Plan, int]:
        """Search until the budget or the bound is met."""
        network, budget = self._network, self._budget
        best, is_strong = self._start()
        self._offer(best.value)
        each = budget.iterations or iterations_in(network, budget.remaining)
        planned = each * len(self._rngs)
        ample = _AMPLE_AFTER_STRONG_START if is_strong else _AMPLE
        if planned >= ample * len(best.solution.order) and not self._is_over(best.value):
            patience = parameters.patience or max(5000, min(planned // 250, 200_000))
            build = partial(self._builder.build, _LATER_TRIES, lambda: self._is_past(0.2))
            settings = Settings(parameters.population_size, patience, build)
            best = self._follow(MemeticSearch(network, best, self._rngs, settings), _MEMETIC_SHARE)
        if not self._is_over(best.value):
            best = self._follow(WindowSearch(network, best, self._rngs), 1.0)
        return plan_of(network, best.solution), best.value

    def _start(self) -> tuple[Member, bool]:
        """Return the first schedule, and whether it is an incumbent well ahead of a built one."""
        network, plan = self._network, self._request.incumbent
        if plan is None:
            return self._builder.build(_FIRST_TRIES, lambda: self._is_past(0.1)), False
        given = appraise(new_graph(network), network, solution_from(network, plan))
        if self._is_over(given.value):
            return given, True
        built = self._builder.build(_FIRST_TRIES, lambda: self._is_past(0.05))
        is_strong = 3 * (built.value - given.value) >= built.value - self._bound
        return (built if built.value < given.value else given), is_strong

    def _follow(self, strategy: MemeticSearch | WindowSearch, until: float) -> Member:
        """Run a strategy until a share of the budget is spent, and return its best schedule."""
        limit, stride = self._budget.iterations, 0

        def advance(worker: int) -> None:
            strategy.walks[worker].advance_within(self._budget, stride, self._bound)

        with side_by_side(advance, range(len(self._rngs))) as run_round:
            while not self._is_over(strategy.best_value) and (progress := self._progress()) < until:
                strategy.prepare(progress / until)
                stride = min(strategy.stride, limit - self.iterations) if limit else strategy.stride
                run_round()
                strategy.collect()
                self.iterations += stride
                self._offer(strategy.best_value)
        self.walks += strategy.finished
        best = strategy.best()
        self._offer(best.value)
        return best

    def _offer(self, value: int) -> None:
        self.incumbent.offer(value, None, self.iterations, iteration=self.iterations)

    def _is_over(self, value: int) -> bool:
        return value <= self._bound or self._budget.is_spent(self.iterations)

    def _is_past(self, share: float) -> bool:
        return self._budget.is_spent() or self._progress() > share

    def _progress(self) -> float:
        return spent_share(self._budget, self.iterations)

"""Values of job orders where no kernel gives them: from the plant, or from the user's function."""

from collections.abc import Callable, Sequence

from simfactory.analysis.metrics.objectives import in_units
from simfactory.model.ordering import respecting_precedence
from simfactory.model.shop import Shop
from simfactory.optimizers.common.replay import INFEASIBLE, fitness
from simfactory.optimizers.papers.evol.decoding import plan_of
from simfactory.optimizers.papers.evol.permutations import INFINITY_KEY, number_of, sort_key

_JOBS_REMEMBERED = 200_000
_LARGEST_PENALTY = 2**51


class Simulated:
    """The objective of the plant's trace. An infeasible run ranks behind every feasible one."""

    def __init__(self, shop: Shop, objective: str) -> None:
        self.shop, self.objective = shop, objective
        self.known: dict[tuple[int, ...], int] = {}

    def score(self, order: Sequence[int]) -> int:
        jobs = tuple(respecting_precedence(self.shop, order))
        if jobs not in self.known:
            if len(self.known) * len(jobs) > _JOBS_REMEMBERED:
                self.known.clear()
            self.known[jobs] = self.run(jobs)
        return self.known[jobs]

    def run(self, order: Sequence[int]) -> int:
        return fitness(self.shop, plan_of(self.shop, order, self.objective), self.objective)

    def in_units(self, value: int) -> float | None:
        return in_units(self.shop, self.objective, value) if value < INFEASIBLE else None


class Custom:
    """The user's function of the job ids in order. ``plant`` first says if the order can run."""

    def __init__(self, shop: Shop, function: Callable[..., float], plant: Simulated | None) -> None:
        self.shop, self.function, self.plant = shop, function, plant

    def score(self, order: Sequence[int]) -> int:
        if self.plant and (penalty := self.plant.score(order) - INFEASIBLE) >= 0:
            return INFINITY_KEY + 1 + min(penalty, _LARGEST_PENALTY)
        jobs = respecting_precedence(self.shop, order)
        return sort_key(self.function([self.shop.jobs[job].id for job in jobs]))

    def in_units(self, value: int) -> float | None:
        return number_of(value) if value <= INFINITY_KEY else None

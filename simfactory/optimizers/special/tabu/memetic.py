"""A population of schedules, each new one from a walk that starts between two others."""

from collections.abc import Callable
from typing import NamedTuple

from simfactory.compiled.rng import Rng, two_below, uniform
from simfactory.optimizers.special.tabu.network import Network, Solution
from simfactory.optimizers.special.tabu.population import Population
from simfactory.optimizers.special.tabu.relinking import between
from simfactory.optimizers.special.tabu.walk import SLICE_SECONDS, Member, Walk, iterations_in

_FOUNDING_SHARE = 0.1
"""Of the budget. The population keeps the size that it has reached by then."""


class Settings(NamedTuple):
    population_size: int
    patience: int
    build: Callable[[], Member]
    """Returns a fresh start."""


class MemeticSearch:
    def __init__(
        self, network: Network, start: Member, rngs: list[Rng], settings: Settings
    ) -> None:
        starts = [start, *(settings.build() for _ in rngs[1:])]
        self.walks = [Walk(network, s.solution, rng) for s, rng in zip(starts, rngs, strict=True)]
        self.stride = min(iterations_in(network, SLICE_SECONDS), settings.patience)
        """The iterations of the next round."""
        self.finished = 0
        self._network, self._rngs, self._settings = network, rngs, settings
        self._population = Population(network)

    @property
    def best_value(self) -> int:
        values = [member.value for member in self._population.members]
        return min(values + [walk.best_value for walk in self.walks])

    def best(self) -> Member:
        """End the search, and return its best schedule."""
        leader = min(self.walks, key=lambda walk: walk.best_value)
        return min([leader.finish(), *self._population.members], key=lambda member: member.score)

    def prepare(self, progress: float) -> None:
        """Replace the walks that have stalled."""
        population, settings = self._population, self._settings
        for worker, (walk, rng) in enumerate(zip(self.walks, self._rngs, strict=True)):
            if walk.fruitless < settings.patience:
                continue
            self.finished += 1
            room = settings.population_size if progress < _FOUNDING_SHARE else 2
            if len(population.members) < room:
                population.add(walk.finish())
            else:
                population.replace(walk.finish(), progress)
            is_full = len(population.members) >= room
            start = self._offspring(rng) if is_full else settings.build().solution
            self.walks[worker] = Walk(self._network, start, rng)

    def collect(self) -> None:
        """Do nothing: these walks go on across rounds."""

    def _offspring(self, rng: Rng) -> Solution:
        members = self._population.members
        origin, guide = (members[k].solution for k in two_below(rng, len(members)))
        return between(origin, guide, 0.3 + 0.2 * uniform(rng), rng)

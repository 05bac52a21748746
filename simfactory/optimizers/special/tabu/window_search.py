"""Improves one schedule window by window: for large shops, and for a good start and little time."""

import numpy as np

from simfactory.compiled.rng import Rng, below
from simfactory.optimizers.special.tabu.graph import by_start, new_graph
from simfactory.optimizers.special.tabu.network import Indices, Network
from simfactory.optimizers.special.tabu.walk import (
    Member,
    Walk,
    appraise,
    iterations_in,
    log_uniform,
)
from simfactory.optimizers.special.tabu.window import Window

_OPERATIONS_PER_MACHINE = (4, 28)
"""The range of a window's size."""
_LONGEST_WALK = 2500
_LONGEST_ROUND = 0.06
"""In nominal seconds."""
_WHOLE_FAILURES = 3
"""Rounds on the whole schedule go on until so many in a row have gained nothing."""
_WHOLE_RETRY = 25
"""After that, one round in so many tries the whole schedule again."""
_MOST_PASTES = 4
"""Each takes a pass over the whole schedule while the workers wait."""


class WindowSearch:
    def __init__(self, network: Network, start: Member, rngs: list[Rng]) -> None:
        self.walks: list[Walk] = []
        self.stride = 0
        """The iterations of the next round."""
        self.finished = 0
        self._network, self._rngs = network, rngs
        self._graph, self._trial = new_graph(network), new_graph(network)
        self._best = appraise(self._graph, network, start.solution)
        self._windows: list[Window] = []
        self._failures = 0
        """The rounds since one on the whole schedule gained something."""

    @property
    def best_value(self) -> int:
        return self._best.value

    def best(self) -> Member:
        return self._best

    def prepare(self, progress: float) -> None:
        """Start a walk in a new window for each worker."""
        order = by_start(self._graph)
        size = len(order) if self._takes_whole() else min(len(order), self._draw_size())
        starts = self._draw_starts(order, size)
        cut = {k: Window(self._network, self._graph, order, range(k, k + size)) for k in {*starts}}
        self._windows = [cut[start] for start in starts]
        self.walks = [
            Walk(window.network, window.start, rng)
            for window, rng in zip(self._windows, self._rngs, strict=True)
        ]
        self.stride = min(_LONGEST_WALK, iterations_in(self._windows[0].network, _LONGEST_ROUND))

    def collect(self) -> None:
        """Take over the walks' results, best first, unless one overlaps or spoils another."""
        solution, value = self._best.solution, self._best.value
        results = sorted(zip(self.walks, self._windows, strict=True), key=lambda r: r[0].best_value)
        taken: list[Window] = []
        for walk, window in results[:_MOST_PASTES]:
            if any(window.overlaps(other) for other in taken):
                continue
            pasted = window.paste(walk.finish().solution, solution)
            member = appraise(self._trial, self._network, pasted)
            if member.value <= self._best.value:
                self._best, solution = member, pasted
                self._graph, self._trial = self._trial, self._graph
                taken.append(window)
        self.finished += len(self.walks)
        has_whole_gained = self._takes_whole() and self._best.value < value
        self._failures = 0 if has_whole_gained else self._failures + 1

    def _takes_whole(self) -> bool:
        return self._failures < _WHOLE_FAILURES or self._failures % _WHOLE_RETRY == 0

    def _draw_size(self) -> int:
        machines = len(self._network.nodes) - 1 - self._network.first_anchor
        return round(max(10, machines) * log_uniform(self._rngs[0], *_OPERATIONS_PER_MACHINE))

    def _draw_starts(self, order: Indices, size: int) -> list[int]:
        """Put each window around a critical operation, apart from the others if that is easy."""
        nodes = self._graph.nodes[: len(self._graph.option)]
        is_critical = np.zeros(len(order), bool)
        is_critical[: len(nodes)] = nodes["end"] - nodes["time"] + nodes["tail"] == self.best_value
        centres = np.flatnonzero(is_critical[order])
        starts: list[int] = []
        for rng in self._rngs:
            for _ in range(5):
                start = int(centres[below(rng, len(centres))]) - size // 2
                start = max(0, min(start, len(order) - size))
                if all(abs(start - other) >= size for other in starts):
                    break
            starts.append(start)
        return starts

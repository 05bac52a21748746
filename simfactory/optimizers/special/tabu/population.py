"""The best schedules so far, kept apart by a distance that shrinks as the budget runs out."""

import numpy as np

from simfactory.optimizers.special.tabu.network import Network
from simfactory.optimizers.special.tabu.relinking import distance
from simfactory.optimizers.special.tabu.walk import Member

_FIRST_CLEARANCE = 0.3
"""As a share of the mean distance within the first population."""


class Population:
    def __init__(self, network: Network) -> None:
        self.members: list[Member] = []
        self._network = network
        self._distances = np.zeros((0, 0))
        """Between the members, with infinity on the diagonal."""
        self._first_spread: float | None = None

    def add(self, member: Member) -> None:
        row = [distance(self._network, member.solution, each.solution) for each in self.members]
        self._distances = np.pad(self._distances, (0, 1), constant_values=np.inf)
        self._distances[-1, :-1] = self._distances[:-1, -1] = row
        self.members.append(member)

    def replace(self, member: Member, progress: float) -> None:
        """Add a member, and drop the worse of two that are too close, or else the worst of all."""
        self.add(member)
        distances = self._distances
        if self._first_spread is None:
            self._first_spread = float(distances[np.isfinite(distances)].mean())
        at_risk = list(range(len(self.members)))
        if distances.min() <= _FIRST_CLEARANCE * self._first_spread * (1 - progress):
            at_risk = list(divmod(int(distances.argmin()), len(distances)))
        # Of equals the oldest leaves, so that the search drifts across plateaus.
        leaver = max(at_risk, key=lambda position: self.members[position].score)
        del self.members[leaver]
        self._distances = np.delete(np.delete(distances, leaver, 0), leaver, 1)

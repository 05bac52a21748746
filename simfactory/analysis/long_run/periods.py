"""Adds events and lengths of time up by period."""

import numpy as np
from numpy.typing import ArrayLike

from simfactory.model.distribution import Floats
from simfactory.model.trace import Ints


class Periods:
    """Sums with a row for each period and a column for each owner, such as a machine."""

    def __init__(self, edges: Ints, owners: int) -> None:
        self._edges, self._owners = edges, owners

    def events(self, owner: Ints, time: Ints, amount: ArrayLike = 1) -> Floats:
        """Count each in the period of its instant. One that is in none, as NOTHING, is left out."""
        # There is a spare row for all that comes before the first period, and one for after.
        rows = len(self._edges) + 1
        cell = np.searchsorted(self._edges, time, "right") * self._owners + owner
        weights = np.broadcast_to(np.asarray(amount, float), cell.shape)
        return np.bincount(cell, weights, rows * self._owners).reshape(rows, -1)[1:-1].astype(float)

    def lengths(self, owner: Ints, begin: Ints, end: ArrayLike, times: ArrayLike = 1) -> Floats:
        """Split each span among the periods. One that ends before it begins is empty."""
        begin = np.clip(begin, self._edges[0], self._edges[-1])
        end = np.clip(end, begin, self._edges[-1])
        return self._from(owner, begin, times) - self._from(owner, end, times)

    def _from(self, owner: Ints, time: Ints, times: ArrayLike) -> Floats:
        """Return the time from each instant on: the rest of its period, and all later ones."""
        rest = self._edges[np.searchsorted(self._edges[:-1], time, "right")] - time
        counts = self.events(owner, time, times)
        earlier = counts.cumsum(axis=0) - counts
        whole: Floats = earlier * np.diff(self._edges)[:, None]
        return self.events(owner, time, rest * np.asarray(times, float)) + whole

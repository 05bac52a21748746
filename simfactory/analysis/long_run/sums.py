"""A ledger's sums as plain arrays, which can be pooled over periods and over replications."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.ledger import Ledger, LotSums, MachineSums

_LOT_FIELDS, _MACHINE_FIELDS = (list(each.__annotations__) for each in (LotSums, MachineSums))


@dataclass(frozen=True, eq=False)
class Sums:
    """Has a row for each sample: a period, a batch of periods or a whole replication."""

    span: Floats
    """The ticks that each covers."""
    lots: Floats
    machines: Floats
    """By row, by source or listed machine, and by field."""

    @classmethod
    def of(cls, ledger: Ledger) -> "Sums":
        def plain(table: Any) -> Floats:
            return np.stack([table[name] for name in table.dtype.names], axis=-1)

        return cls(np.diff(ledger.edges).astype(float), plain(ledger.lots), plain(ledger.machines))

    @classmethod
    def stacked(cls, parts: Sequence["Sums"]) -> "Sums":
        return cls(*map(np.concatenate, zip(*(part._arrays for part in parts), strict=True)))

    @property
    def _arrays(self) -> tuple[Floats, Floats, Floats]:
        return self.span, self.lots, self.machines

    def __len__(self) -> int:
        return len(self.span)

    def __getitem__(self, rows: slice) -> "Sums":
        return Sums(*(each[rows] for each in self._arrays))

    def __add__(self, other: "Sums") -> "Sums":
        return Sums(*map(np.add, self._arrays, other._arrays))

    def __truediv__(self, count: int) -> "Sums":
        return Sums(*(each / count for each in self._arrays))

    def batched(self, count: int) -> "Sums":
        """Pool consecutive rows into so many batches, or fewer if there are not enough."""
        cuts = np.unique(np.arange(count) * len(self) // count)
        return Sums(*(np.add.reduceat(each, cuts) for each in self._arrays))

    def lot(self, name: str) -> Floats:
        return self.lots[:, :, _LOT_FIELDS.index(name)]

    def machine(self, name: str) -> Floats:
        return self.machines[:, :, _MACHINE_FIELDS.index(name)]

    def level(self, time: Floats) -> Floats:
        """Turn the time that lots spent somewhere into their mean number there."""
        return np.asarray((time.T / self.span).T)

    def pooled(self, sources: Sequence[Sequence[int]], machines: Sequence[Sequence[int]]) -> "Sums":
        """Return a column for each list of sources, such as a product's, and of machines."""

        def added(sums: Floats, lists: Sequence[Sequence[int]]) -> Floats:
            columns = [sums[:, list(each)].sum(axis=1) for each in lists]
            return np.stack(columns, axis=1) if columns else sums[:, :0]

        return Sums(self.span, added(self.lots, sources), added(self.machines, machines))

    def of_plant(self) -> "Sums":
        """Return the sums with all lots in one column."""
        return Sums(self.span, self.lots.sum(axis=1, keepdims=True), self.machines)

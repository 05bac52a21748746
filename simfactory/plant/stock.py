"""The people, tools and materials that machines share."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

import simpy

from simfactory.model.shop import NOTHING, Amounts, Shop
from simfactory.model.supplies import Supplies
from simfactory.plant.recorder import Recorder
from simfactory.plant.workstation import Process


class Stock:
    """Work takes all that it needs at once or nothing, so crews cannot deadlock. Held tools can."""

    def __init__(self, shop: Shop, log: Recorder, planned: Sequence[int] | None) -> None:
        """With ``planned`` starts, tools and materials go out in their order."""
        self.supplies = supplies = Supplies(shop)
        self.free = list(supplies.initial)
        self.unclaimed = list(supplies.initial)
        """What no job holds, and no rule has set aside."""
        self.added: set[int] = set()
        """The supplies that may now reach further than when a rule last looked."""
        self._log = log
        self._has_given: set[int] = set()
        self._planned = planned or ()
        self._takers = [own[::-1] for own in supplies.takers(planned)] if planned else []

    def can_serve(self, needs: Amounts) -> bool:
        return all(self.free[supply] >= need for supply, need in needs)

    def take(self, needs: Amounts) -> None:
        for supply, need in needs:
            self.free[supply] -= need

    def release(self, needs: Amounts) -> None:
        for supply, need in needs:
            self.free[supply] += need

    def add(self, amounts: Iterable[tuple[int, int]]) -> None:
        for supply, amount in amounts:
            self.free[supply] += amount
            self.unclaimed[supply] += amount
            self.added.add(supply)

    def deliver(self, env: simpy.Environment) -> Process:
        for time, supply, amount in self.supplies.receipts:
            if time > env.now:
                yield env.timeout(time - env.now)
            self.add([(supply, amount)])

    def needs(self, team: Amounts, batch: Iterable[int]) -> Amounts:
        """Return all that a batch takes as it starts."""
        total = Counter(dict(team))
        for operation in batch:
            total.update(dict(self.takes(operation)))
        return tuple(total.items())

    def takes(self, operation: int) -> Amounts:
        return self._first_time(operation, self.supplies.takes.get(operation, ()))

    def claims(self, operation: int) -> Amounts:
        return self._first_time(operation, self.supplies.claims.get(operation, ()))

    def _first_time(self, operation: int, amounts: Amounts) -> Amounts:
        if not amounts or self._log.row[operation] != operation:
            return ()
        return self._scaled(amounts, self._log.share(operation, "quantity"))

    def give(self, operation: int, row: int) -> None:
        """Add what an operation makes, and the tools that it is the last to use."""
        if amounts := self.supplies.gives.get(operation):
            self.add(self._scaled(amounts, self._log.share(row, "good")))
            self._has_given.add(operation)

    def has_given(self, operation: int) -> bool:
        return operation in self._has_given

    def write_off(self, operations: range) -> None:
        """Take back the tools that a scrapped lot has: all that it would give, less would take."""
        for k in operations:
            takes = self.supplies.takes.get(k, ()) if k in self._log.void else ()
            gives = () if k in self._has_given else self.supplies.gives.get(k, ())
            for sign, amounts in ((-1, takes), (1, gives)):
                self.add((tool, sign * n) for tool, n in amounts if tool < self.supplies.crews)

    def _scaled(self, amounts: Amounts, share: float) -> Amounts:
        crews = self.supplies.crews
        return tuple((k, n if k < crews else int(n * share + 0.5)) for k, n in amounts)

    def ahead_of(self, operation: int, is_over: Callable[[int], bool]) -> tuple[int, int]:
        """Return an operation that is planned to draw first on one of its supplies, and that."""
        for supply, _ in self.takes(operation) if self._takers else ():
            takers = self._takers[supply]
            while is_over(takers[-1]):
                takers.pop()
            if self._planned[takers[-1]] < self._planned[operation]:
                return takers[-1], supply
        return NOTHING, NOTHING

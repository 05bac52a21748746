"""A penalty for moving work away from an earlier schedule, the reference."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from simfactory.model.errors import InputError
from simfactory.model.shop import NOTHING


@dataclass(frozen=True, kw_only=True)
class Stability:
    """Holds the move and shift prices of `reschedule`, in the objective's steps.

    NOTHING stands where an operation has no reference.
    """

    machine: Sequence[int]
    start: Sequence[int]
    machine_price: float = 0.0
    """For each operation on another machine."""
    start_price: float = 0.0
    """For each tick that an operation starts earlier or later."""

    def __post_init__(self) -> None:
        for name in ("machine_price", "start_price"):
            if not 0 <= (price := getattr(self, name)) < math.inf:
                raise InputError(f"{name} is {price!r}; expected a number of at least 0")

    def price(self, machine: Sequence[int], start: Sequence[int]) -> float:
        machines = zip(self.machine, machine, strict=True)
        starts = zip(self.start, start, strict=True)
        changes = sum(old not in (NOTHING, new) for old, new in machines)
        ticks = sum(abs(new - old) for old, new in starts if old != NOTHING)
        return self.machine_price * changes + self.start_price * ticks

"""The time of a lot: a fixed part and a part for each unit, after a setup of its own."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from simfactory.model import frozen
from simfactory.model.distribution import Duration, RandomTime, duration, planned, random_sum
from simfactory.model.time import UNIT_SECONDS, Exact, Number, rounded

INTERVAL_KEYS = ("interval", "interval_per_unit")
LOT_KEYS = ("setup", "fixed", "per_unit", *INTERVAL_KEYS)

# Enough for a tenth of a second. More would only make the ticks finer, and the searches slower.
_DECIMALS = {"hours": 5, "days": 6, "weeks": 7}


@dataclass(frozen=True, slots=True, kw_only=True)
class LotTime:
    """A lot takes ``fixed + quantity * per_unit``. ``setup`` comes on top of any changeover.

    With an interval, the machine can take the next lot ``interval + quantity * interval_per_unit``
    after this one has started.
    """

    setup: Duration = 0
    fixed: Duration = 0
    per_unit: Duration = 0
    interval: Number = 0
    interval_per_unit: Number = 0

    def __post_init__(self) -> None:
        frozen.convert(self, **dict.fromkeys(LOT_KEYS, duration))

    @property
    def intake(self) -> "LotTime | None":
        """The interval as a time of its own, if there is one."""
        if not (self.interval or self.interval_per_unit):
            return None
        return LotTime(fixed=self.interval, per_unit=self.interval_per_unit)


def lot_time(value: Any) -> Any:
    """Convert a constructor's argument. A lot time with only a fixed part is that duration."""
    if type(value) is int:
        return value
    if isinstance(value, Mapping) and value and all(key in LOT_KEYS for key in value):
        value = LotTime(**{key: time for key, time in value.items() if time is not None})
    if isinstance(value, LotTime):
        is_fixed = all(getattr(value, key) == 0 for key in LOT_KEYS if key != "fixed")
        return value.fixed if is_fixed else value
    return duration(value)


@dataclass(frozen=True, slots=True)
class Lot:
    """What the length of an operation depends on, besides its listed time."""

    quantity: Exact = 1
    efficiency: Exact = 1
    overrun: Exact = 0
    unit: str | None = None

    def planned(self, time: Duration | LotTime) -> Exact:
        """Return the time that a plan allows, without the setup.

        Each efficiency brings a denominator of its own, and together they would leave no common
        tick. So the result of a division is rounded, unless it is in whole seconds.
        """
        fixed, per_unit = _parts(time)
        length = planned(fixed) + self.quantity * planned(per_unit)
        if self.efficiency != 1 or (per_unit and self.quantity.denominator != 1):
            length = Fraction(length) / self.efficiency
            if UNIT_SECONDS[self.unit or "minutes"] % length.denominator:
                length = rounded(length, _DECIMALS.get(self.unit or "", 3))
        return max(length + self.overrun, 0)

    def random(self, time: Duration | LotTime) -> RandomTime | None:
        """Return what a simulation draws from, or None if the length is certain."""
        fixed, per_unit = _parts(time)
        pace = 1 / Fraction(self.efficiency)
        return random_sum([(pace, fixed), (pace * self.quantity, per_unit), (1, self.overrun)])


def _parts(time: Duration | LotTime) -> tuple[Duration, Duration]:
    return (time.fixed, time.per_unit) if isinstance(time, LotTime) else (time, 0)


def portion(length: int, fixed: int, planned: int, share: float) -> int:
    """Return how much of a lot's length, drawn or planned, a share of its units takes.

    The fixed part of the planned time comes first, and whatever the share.
    """
    return int(length * (fixed + (planned - fixed) * share) / max(planned, 1) + 0.5)

"""What the judge finds wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from simfactory.model.shop import NOTHING, Shop

Kind = Literal[
    "missing",
    "duplicate",
    "ineligible",
    "duration",
    "release",
    "deadline",
    "precedence",
    "machine_busy",
    "setup",
    "blocked",
    "deadlock",
    "no_wait",
    "unavailable",
    "exclusive",
    "synchronized",
    "distinct_machines",
    "same_order",
    "crew",
    "transport",
    "pin",
    "batch",
    "wait",
    "material",
    "same_machine",
    "unreleased",
    "min_run",
]

_NAMES_SHOWN = 8


def listing(names: Sequence[str]) -> str:
    """Return names as a message lists them."""
    if len(names) > _NAMES_SHOWN:
        names = [*names[: _NAMES_SHOWN - 1], f"{len(names) - _NAMES_SHOWN + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))


def say_amount(parts: int, scale: int) -> str:
    """Return a load or an amount of material, of whose parts ``scale`` make a unit."""
    return f"{parts / scale:.15g}"


@dataclass(frozen=True, slots=True, kw_only=True)
class KnockOn:
    """A consequence of a violation. ``amount`` is the delay, or None if the work never starts."""

    job: str
    operation: str
    machine: str | None
    time: float | None
    amount: float | None
    message: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Violation:
    """One cause of infeasibility. Times are in the scenario's units."""

    kind: Kind
    job: str | None
    operation: str | None
    machine: str | None
    time: float | None
    amount: float | None
    message: str
    knock_on: Sequence[KnockOn] = field(default=(), repr=False)


class Consequence(NamedTuple):
    operation: int
    machine: int
    time: int | None
    amount: int | None
    message: str


@dataclass(eq=False, slots=True)
class Finding:
    """A violation as the judge works with it, in positions and ticks."""

    kind: Kind
    operation: int
    machine: int
    time: int | None
    amount: int | None
    message: str
    knock_on: list[Consequence] = field(default_factory=list)

    def published(self, shop: Shop) -> Violation:
        def fields(item: "Finding | Consequence") -> dict[str, Any]:
            step = shop.operations[item.operation]
            return {
                "job": shop.jobs[step.job].id,
                "operation": step.id,
                "machine": None if item.machine == NOTHING else shop.machines[item.machine].id,
                "time": None if item.time is None else shop.clock.plain(item.time),
                "amount": None if item.amount is None else shop.clock.plain(item.amount),
                "message": item.message,
            }

        knock_on = tuple(KnockOn(**fields(item)) for item in self.knock_on)
        return Violation(kind=self.kind, **fields(self), knock_on=knock_on)

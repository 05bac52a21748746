"""What the judge finds wrong."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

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
]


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
        def place(item: "Finding | Consequence") -> tuple[str, str, str | None]:
            step = shop.operations[item.operation]
            machine = None if item.machine == NOTHING else shop.machines[item.machine].id
            return shop.jobs[step.job].id, step.id, machine

        def units(ticks: int | None) -> float | None:
            return None if ticks is None else shop.clock.plain(ticks)

        def knock_on(item: Consequence) -> KnockOn:
            job, operation, machine = place(item)
            return KnockOn(
                job=job,
                operation=operation,
                machine=machine,
                time=units(item.time),
                amount=units(item.amount),
                message=item.message,
            )

        job, operation, machine = place(self)
        return Violation(
            kind=self.kind,
            job=job,
            operation=operation,
            machine=machine,
            time=units(self.time),
            amount=units(self.amount),
            message=self.message,
            knock_on=tuple(map(knock_on, self.knock_on)),
        )

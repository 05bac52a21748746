"""The records for ovens, maintenance, materials, held tools and rework, before any check."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal

from simfactory.model import frozen
from simfactory.model.distribution import Duration, duration
from simfactory.model.time import Instant, Number

MaintenanceClock = Literal["working", "elapsed", "units"]


@dataclass(frozen=True, slots=True)
class Batch:
    """How many units a machine, such as an oven, takes at once."""

    capacity: Number
    _: KW_ONLY
    minimum: Number = 0

    def __post_init__(self) -> None:
        frozen.convert(self, capacity=frozen.number, minimum=frozen.number)


@dataclass(frozen=True, slots=True)
class Maintenance:
    """A stop that falls due by time or use. So much of ``every`` is ``used`` at time 0.

    With ``staggered``, the copies of a work centre have their first stops one after another.
    """

    every: Number
    duration: Duration
    _: KW_ONLY
    clock: MaintenanceClock = "working"
    used: Number = 0
    staggered: bool = False

    def __post_init__(self) -> None:
        frozen.convert(self, every=frozen.number, duration=duration, used=frozen.number)


@dataclass(frozen=True, slots=True)
class Receipt:
    """A delivery of a material."""

    time: Instant
    quantity: Number

    def __post_init__(self) -> None:
        frozen.convert(self, time=frozen.instant, quantity=frozen.number)


@dataclass(frozen=True, slots=True)
class Material:
    """Something that operations consume or produce."""

    id: str
    _: KW_ONLY
    stock: Number = 0
    receipts: Sequence[Receipt] = ()

    def __post_init__(self) -> None:
        receipts = frozen.tuple_of(frozen.record_of(Receipt))
        frozen.convert(self, id=frozen.name, stock=frozen.number, receipts=receipts)


@dataclass(frozen=True, slots=True)
class Hold:
    """A tool, listed as a crew, that a job keeps from one operation's start to another's end."""

    crew: str
    from_operation: str
    to_operation: str
    _: KW_ONLY
    count: int = 1

    def __post_init__(self) -> None:
        names = dict.fromkeys(("crew", "from_operation", "to_operation"), frozen.name)
        frozen.convert(self, **names, count=frozen.number)


@dataclass(frozen=True, slots=True)
class Rework:
    """The chance that a lot is sent back after an operation: to ``back_to``, or else to itself."""

    probability: Number
    _: KW_ONLY
    back_to: str | None = None

    def __post_init__(self) -> None:
        frozen.convert(self, probability=frozen.number, back_to=frozen.name)

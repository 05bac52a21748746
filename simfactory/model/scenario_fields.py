"""What a scenario is made of, before any check. docs/scenario.md explains each field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from simfactory.model import frozen
from simfactory.model.calendar import Calendar
from simfactory.model.distribution import Duration, duration
from simfactory.model.errors import InputError
from simfactory.model.factory_fields import Batch, Hold, Maintenance, Material, Rework
from simfactory.model.lot import LotTime, lot_time
from simfactory.model.objective import Objectives, canonical
from simfactory.model.time import Clock, Instant, Number

MAX_OPERATIONS = 5_000_000

Routing = Literal["sequence", "any_order", "concurrent"]
FailureClock = Literal["working", "elapsed"]

_records = frozen.tuple_of()
_periods = frozen.tuple_of(frozen.tuple_of(frozen.instant))
_name_lists = frozen.tuple_of(frozen.names)
_times_by_name = frozen.mapping_of(lot_time)
_texts_by_name = frozen.mapping_of(frozen.name)
_holds = frozen.tuple_of(frozen.record_of(Hold, **{"from": "from_operation", "to": "to_operation"}))
_ROUTING_CONVERTERS = {"same_machine": _name_lists, "holds": _holds, "transfer_size": frozen.number}


def _numbered(name: str, copies: int) -> list[str]:
    return [name] if copies == 1 else [f"{name}#{copy}" for copy in range(1, copies + 1)]


def check_size(job: "Job", count: int, what: str) -> None:
    """Refuse to spell out more than fits in memory. ``job`` is the one that passes the limit."""
    if count > MAX_OPERATIONS:
        raise InputError(
            f"job {job.id!r}: with copies {job.copies:,} there are {count:,} {what}; the limit is"
            f" {MAX_OPERATIONS:,}, except in a long run (simulate --until)"
        )


@dataclass(frozen=True, slots=True)
class Setup:
    """The time that a machine needs between work of two families."""

    from_family: str
    to_family: str
    time: Duration

    def __post_init__(self) -> None:
        frozen.convert(self, from_family=frozen.name, to_family=frozen.name, time=duration)


@dataclass(frozen=True, slots=True)
class Transport:
    """The time that a part needs from one machine, or group, to another."""

    from_machine: str
    to_machine: str
    time: Duration

    def __post_init__(self) -> None:
        frozen.convert(self, from_machine=frozen.name, to_machine=frozen.name, time=duration)


@dataclass(frozen=True, slots=True, kw_only=True)
class Failures:
    """How long a machine lasts between repairs, and how long a repair takes."""

    uptime: Duration
    repair: Duration
    clock: FailureClock = "working"

    def __post_init__(self) -> None:
        frozen.convert(self, uptime=duration, repair=duration)


@dataclass(frozen=True, slots=True)
class Crew:
    """People or tools that operations and setups share."""

    id: str
    _: KW_ONLY
    size: int = 1
    calendar: str | None = None
    unavailable: Sequence[tuple[Instant, Instant]] = ()
    available: Sequence[tuple[Instant, Instant]] = ()
    skills: Sequence[str] = ()
    free_in_pauses: bool = False

    def __post_init__(self) -> None:
        frozen.convert(
            self,
            id=frozen.name,
            skills=frozen.names,
            size=frozen.number,
            calendar=frozen.name,
            unavailable=_periods,
            available=_periods,
        )


@dataclass(frozen=True, slots=True)
class Machine:
    """A workstation, or with ``copies`` a work centre of equal ones.

    A store size of None is unlimited, and 0 is no store.
    """

    id: str
    _: KW_ONLY
    group: str | None = None
    input_store: int | None = None
    output_store: int | None = None
    available_from: Instant = 0
    unavailable: Sequence[tuple[Instant, Instant]] = ()
    calendar: str | None = None
    initial_family: str | None = None
    setups: Sequence[Setup] = ()
    default_setup: Duration = 0
    setup_needs_part: bool = False
    setup_crews: Mapping[str, int] = frozen.EMPTY
    failures: Failures | None = None
    copies: int = 1
    efficiency: Number = 1
    available: Sequence[tuple[Instant, Instant]] = ()
    rule: str | None = None
    batch: Batch | None = None
    unlimited: bool = False
    maintenance: Sequence[Maintenance] = ()
    min_run: int = 0

    def __post_init__(self) -> None:
        frozen.convert(
            self,
            id=frozen.name,
            group=frozen.name,
            input_store=frozen.number,
            output_store=frozen.number,
            available_from=frozen.instant,
            unavailable=_periods,
            calendar=frozen.name,
            initial_family=frozen.name,
            setups=_records,
            default_setup=duration,
            setup_crews=frozen.numbers_by_name,
            copies=frozen.number,
            efficiency=frozen.number,
            min_run=frozen.number,
            batch=frozen.record_of(Batch),
            maintenance=frozen.tuple_of(frozen.record_of(Maintenance)),
            available=_periods,
        )

    def copy_ids(self) -> list[str]:
        """Return the ids under which schedules and results list its machines."""
        return _numbered(self.id, self.copies)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a job. ``machines`` maps each machine or group that can do it to its time."""

    id: str
    machines: Mapping[str, Duration | LotTime]
    _: KW_ONLY
    after: Sequence[str] = ()
    family: str | None = None
    release: Instant | None = None
    crews: Mapping[str, int] = frozen.EMPTY
    interruptible: bool = True
    overrun: Number = 0
    min_wait: Number = 0
    max_wait: Number | None = None
    wait_from: str | None = None
    consumes: Mapping[str, Number] = frozen.EMPTY
    produces: Mapping[str, Number] = frozen.EMPTY
    scrap: Number = 0
    rework: Rework | None = None
    probability: Number = 1
    batch: Batch | None = None
    keeps_setup: bool = False
    expedite: bool = True

    def __post_init__(self) -> None:
        frozen.convert(self, id=frozen.name, machines=_times_by_name)
        # Most operations set nothing else, and a scenario may hold a million.
        if (self.after, self.family, self.release) != ((), None, None) or self.crews != {}:
            frozen.convert(self, after=frozen.names, family=frozen.name, release=frozen.instant)
        if self.crews is not frozen.EMPTY:
            frozen.convert(self, crews=frozen.numbers_by_name)
        if type(self.overrun) is not int:
            frozen.convert(self, overrun=frozen.number)
        if not self.is_plain:
            frozen.convert(
                self,
                **dict.fromkeys(("min_wait", "max_wait", "scrap", "probability"), frozen.number),
                **dict.fromkeys(("consumes", "produces"), frozen.numbers_by_name),
                wait_from=frozen.name,
                rework=frozen.record_of(Rework),
                batch=frozen.record_of(Batch),
            )

    @property
    def has_wait(self) -> bool:
        return bool(self.min_wait) or self.max_wait is not None

    @property
    def is_plain(self) -> bool:
        """Whether it has no wait, material or chance, and nothing of its own on batch or setup."""
        return (
            (self.max_wait, self.wait_from, self.rework, self.batch) == (None, None, None, None)
            and self.keeps_setup is False
            and self.expedite is True
            and self.consumes is self.produces is frozen.EMPTY
            and (self.min_wait, self.scrap, self.probability) == (0, 0, 1)
        )


@dataclass(frozen=True, slots=True)
class Product:
    """A routing that many jobs share."""

    id: str
    operations: Sequence[Operation] = ()
    _: KW_ONLY
    family: str | None = None
    no_wait: bool = False
    routing: Routing = "sequence"
    exclusive: Sequence[Sequence[str]] = ()
    synchronized: Sequence[Sequence[str]] = ()
    distinct_machines: bool = False
    same_machine: Sequence[Sequence[str]] = ()
    holds: Sequence[Hold] = ()
    transfer_size: Number | None = None

    def __post_init__(self) -> None:
        frozen.convert(
            self,
            **_ROUTING_CONVERTERS,
            id=frozen.name,
            operations=_records,
            family=frozen.name,
            exclusive=_name_lists,
            synchronized=_name_lists,
        )


@dataclass(frozen=True, slots=True)
class WorkInProgress:
    """The operation that a job is at, at time 0. With ``remaining`` time it is running."""

    operation: str
    _: KW_ONLY
    machine: str | None = None
    remaining: Duration | None = None
    ended: Mapping[str, Instant] = frozen.EMPTY
    """When earlier operations ended, for the waits that count from them."""
    crews: Mapping[str, int] = frozen.EMPTY
    """Who is on the running work, if that asks for a skill."""

    def __post_init__(self) -> None:
        frozen.convert(self, operation=frozen.name, machine=frozen.name, remaining=duration)
        frozen.convert(self, ended=frozen.mapping_of(frozen.instant), crews=frozen.numbers_by_name)


@dataclass(frozen=True, slots=True)
class Pin:
    """A planner's decision on one operation of a job: its machine, its start or both."""

    operation: str
    _: KW_ONLY
    machine: str | None = None
    start: Instant | None = None

    def __post_init__(self) -> None:
        frozen.convert(self, operation=frozen.name, machine=frozen.name, start=frozen.instant)


_pins = frozen.tuple_of(frozen.record_of(Pin))
_in_progress = frozen.record_of(WorkInProgress)


@dataclass(frozen=True, slots=True)
class Job:
    """An order: one part or lot, and the operations that it needs, its own or its product's."""

    id: str
    operations: Sequence[Operation] = ()
    _: KW_ONLY
    product: str | None = None
    quantity: Number = 1
    family: str | None = None
    release: Instant = 0
    due: Instant | None = None
    deadline: Instant | None = None
    weight: Number = 1
    priority: Number = 0
    copies: int = 1
    interarrival: Duration = 0
    after: Sequence[str] = ()
    no_wait: bool = False
    routing: Routing = "sequence"
    exclusive: Sequence[Sequence[str]] = ()
    synchronized: Sequence[Sequence[str]] = ()
    distinct_machines: bool = False
    at: WorkInProgress | None = None
    labels: Mapping[str, str] = frozen.EMPTY
    pins: Sequence[Pin] = ()
    same_machine: Sequence[Sequence[str]] = ()
    holds: Sequence[Hold] = ()
    transfer_size: Number | None = None

    def __post_init__(self) -> None:
        frozen.convert(
            self,
            **_ROUTING_CONVERTERS,
            id=frozen.name,
            operations=_records,
            product=frozen.name,
            quantity=frozen.number,
            at=_in_progress,
            pins=_pins,
            labels=_texts_by_name,
            family=frozen.name,
            release=frozen.instant,
            due=frozen.instant,
            deadline=frozen.instant,
            weight=frozen.number,
            priority=frozen.number,
            copies=frozen.number,
            interarrival=duration,
            after=frozen.names,
            exclusive=_name_lists,
            synchronized=_name_lists,
        )

    def copy_ids(self) -> list[str]:
        """Return the ids under which schedules and results list this job."""
        check_size(self, self.copies, "jobs")
        return _numbered(self.id, self.copies)

    @property
    def splits_time(self) -> bool:
        """Whether a part of the lot may be worked on alone: a transfer lot, or what scrap left."""
        return self.transfer_size is not None or any(step.scrap for step in self.operations)

    def precedences(self) -> Iterator[tuple[str, str]]:
        """Yield the pairs of operation ids of which the first must end before the second starts."""
        previous = None
        for operation in self.operations:
            if previous is not None and previous not in operation.after:
                yield previous, operation.id
            for earlier in operation.after:
                yield earlier, operation.id
            previous = operation.id if self.routing == "sequence" else None


@dataclass(frozen=True, repr=False)
class UncheckedScenario:
    """The fields of a `Scenario`, as its checks read them."""

    machines: Sequence[Machine]
    jobs: Sequence[Job]
    _: KW_ONLY
    name: str | None = None
    time_unit: str | None = None
    start: datetime | None = None
    time_zone: str | None = None
    objective: Objectives = "makespan"
    same_order: bool = False
    allow_swap: bool = False
    wip_limit: int | None = None
    crews: Sequence[Crew] = ()
    transport: Sequence[Transport] = ()
    calendars: Sequence[Calendar] = ()
    products: Sequence[Product] = ()
    materials: Sequence[Material] = ()
    _derived: dict[object, Any] = field(default_factory=dict, init=False, compare=False)

    def __post_init__(self) -> None:
        frozen.convert(
            self,
            machines=frozen.tuple_of(lambda item: Machine(item) if isinstance(item, str) else item),
            jobs=_records,
            name=frozen.name,
            start=frozen.instant,
            objective=canonical,
            wip_limit=frozen.number,
            crews=_records,
            transport=_records,
            calendars=_records,
            products=_records,
            materials=frozen.tuple_of(frozen.record_of(Material)),
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_derived": {}}

    @property
    def clock(self) -> Clock:
        """Converts between the scenario's dates and its units of time."""
        start, zone = self.start, ZoneInfo(self.time_zone) if self.time_zone else None
        if start is not None and start.tzinfo is not None:
            start = start.astimezone(zone).replace(tzinfo=None)
        return Clock(1, self.time_unit, start, zone)

    def machines_by_name(self) -> dict[str, list[int]]:
        """Map each machine, work centre and group to its machines' positions, copies counted."""
        positions: dict[str, list[int]] = {}
        copies = ((copy, machine) for machine in self.machines for copy in machine.copy_ids())
        for position, (copy, machine) in enumerate(copies):
            for name in dict.fromkeys((copy, machine.id, machine.group or machine.id)):
                positions.setdefault(name, []).append(position)
        return positions

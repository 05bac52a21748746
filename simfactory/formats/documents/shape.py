"""The keys of a scenario document, and how each mapping becomes one of the model's records.

Only the shape is checked here. A value that cannot be converted goes on to the scenario's own
checks, which report it under its job or machine.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Annotated, Any, NotRequired, Required, get_args

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    WithJsonSchema,
    with_config,
)
from typing_extensions import TypedDict

from simfactory.formats.dates import read_iso_date
from simfactory.formats.documents import value_schemas as schema
from simfactory.formats.documents.document import FLAGS
from simfactory.model.assembly import (
    LINE_OBJECTIVES,
    MAX_STATIONS,
    Station,
    Task,
    numbered_stations,
)
from simfactory.model.calendar import Calendar, Shift
from simfactory.model.factory_fields import (
    Batch,
    Hold,
    Maintenance,
    MaintenanceClock,
    Material,
    Receipt,
    Rework,
)
from simfactory.model.rules import RULES
from simfactory.model.scenario import (
    Crew,
    FailureClock,
    Failures,
    Job,
    Machine,
    Operation,
    Pin,
    Product,
    Routing,
    Setup,
    Transport,
    WorkInProgress,
)
from simfactory.model.time import UNIT_SECONDS


def _flag(value: Any) -> Any:
    return FLAGS.get(value.strip().lower(), value) if isinstance(value, str) else value


def _number(value: Any) -> Any:
    """The model reads any digits; whole numbers are most of a file, and this is quicker."""
    return int(value) if type(value) is str and len(value) < 12 and value.isdecimal() else value


def _times(value: Any) -> Any:
    return {key: _number(time) for key, time in value.items()} if type(value) is dict else value


def _instants(value: Any) -> Any:
    if isinstance(value, list):
        return [_instants(item) for item in value]
    if isinstance(value, dict):
        return {key: _instants(item) for key, item in value.items()}
    if isinstance(value, str):
        with suppress(ValueError):
            return read_iso_date(value.strip()) or _number(value)
    return value


def _list_of_lists(value: Any) -> Any:
    """Take [4, 6] as one period, and [x, y] as one group."""
    is_flat = isinstance(value, list) and value and not any(type(v) is list for v in value)
    return [value] if is_flat else value


def _id_alone(value: Any) -> Any:
    return {"id": value} if isinstance(value, str) else value


def _counted_stations(value: Any) -> Any:
    """Take 3 as S1, S2 and S3."""
    count = _number(value)
    is_count = type(count) is int and 1 <= count <= MAX_STATIONS
    return [station.id for station in numbered_stations(count)] if is_count else value


def _failures(uptime: Any, repair: Any, **others: Any) -> Failures:
    return Failures(uptime=uptime, repair=repair, **others)


def _building(record: Callable[..., object], *required: str) -> AfterValidator:
    """Pass the required keys in order and the others by name. A key with no value is absent."""

    def build(keys: dict[str, Any]) -> object:
        first = [keys.pop(key) for key in required]
        return record(*first, **{key: value for key, value in keys.items() if value is not None})

    return AfterValidator(build)


Text = Annotated[Any, WithJsonSchema(schema.TEXT)]
Names = Annotated[Any, WithJsonSchema(schema.NAMES)]
Flag = Annotated[Any, AfterValidator(_flag), WithJsonSchema(schema.FLAG)]
Number = Annotated[Any, AfterValidator(_number), WithJsonSchema(schema.NUMBER)]
Signed = Annotated[Number, WithJsonSchema({"type": "number"})]
Count = Annotated[Number, WithJsonSchema(schema.COUNT)]
Duration = Annotated[Number, WithJsonSchema(schema.DURATION)]
ByName = Annotated[Any, AfterValidator(_times), WithJsonSchema(schema.by_name(schema.DURATION))]
Times = Annotated[ByName, WithJsonSchema(schema.by_name(schema.OPERATION_TIME))]
Labels = Annotated[Any, WithJsonSchema(schema.by_name(schema.TEXT))]
Needs = Annotated[ByName, WithJsonSchema(schema.by_name(schema.COUNT))]
Instant = Annotated[Any, AfterValidator(_instants), WithJsonSchema(schema.INSTANT)]
Amounts = Annotated[ByName, WithJsonSchema(schema.by_name(schema.NUMBER))]
Share = Annotated[Number, WithJsonSchema(schema.SHARE)]
Instants = Annotated[Instant, WithJsonSchema(schema.one_or_many(schema.INSTANT))]
Periods = Annotated[
    Instant,
    AfterValidator(_list_of_lists),
    WithJsonSchema({"type": "array", "items": schema.one_or_many(schema.INSTANT)}),
]
NameGroups = Annotated[
    Any, AfterValidator(_list_of_lists), WithJsonSchema({"type": "array", "items": schema.NAMES})
]
TimeUnit = Annotated[Any, WithJsonSchema(schema.choice(UNIT_SECONDS))]
TaskTime = Annotated[
    ByName,
    AfterValidator(_number),
    WithJsonSchema(schema.either(schema.DURATION, schema.by_name(schema.DURATION))),
]

PairKeys = TypedDict("PairKeys", {"from": Text, "to": Text, "time": Duration})
HoldKeys = TypedDict(
    "HoldKeys", {"crew": Text, "from": Text, "to": Text, "count": NotRequired[Count]}
)


class FailuresKeys(TypedDict):
    uptime: Duration
    repair: Duration
    clock: NotRequired[Annotated[Any, WithJsonSchema(schema.choice(get_args(FailureClock)))]]


class ShiftKeys(TypedDict):
    days: Names
    start: Text
    end: Text


class CalendarKeys(TypedDict):
    id: Text
    shifts: list[Annotated[ShiftKeys, _building(Shift, "days", "start", "end")]]
    holidays: NotRequired[Instants]


class CrewKeys(TypedDict, total=False):
    id: Required[Text]
    size: Count
    calendar: Text
    unavailable: Periods
    available: Periods
    skills: Names
    free_in_pauses: Flag


class ReceiptKeys(TypedDict):
    time: Instant
    quantity: Number


class MaterialKeys(TypedDict, total=False):
    id: Required[Text]
    stock: Number
    receipts: list[Annotated[ReceiptKeys, _building(Receipt, "time", "quantity")]] | None


class BatchKeys(TypedDict):
    capacity: Number
    minimum: NotRequired[Number]


class MaintenanceKeys(TypedDict):
    every: Number
    duration: Duration
    clock: NotRequired[Annotated[Any, WithJsonSchema(schema.choice(get_args(MaintenanceClock)))]]
    used: NotRequired[Signed]
    staggered: NotRequired[Flag]


class ReworkKeys(TypedDict):
    probability: Share
    back_to: NotRequired[Text]


_Batch = Annotated[BatchKeys, _building(Batch, "capacity")]
_Failures = Annotated[FailuresKeys, _building(_failures, "uptime", "repair")]


class MachineKeys(TypedDict, total=False):
    id: Required[Text]
    group: Text
    copies: Count
    efficiency: Number
    rule: Annotated[Any, WithJsonSchema(schema.choice(RULES))]
    input_store: Count
    output_store: Count
    available_from: Instant
    unavailable: Periods
    available: Periods
    calendar: Text
    initial_family: Text
    setups: list[Annotated[PairKeys, _building(Setup, "from", "to", "time")]] | None
    default_setup: Duration
    setup_needs_part: Flag
    setup_crews: Needs
    min_run: Count
    failures: _Failures | None
    batch: _Batch | None
    unlimited: Flag
    maintenance: (
        list[Annotated[MaintenanceKeys, _building(Maintenance, "every", "duration")]] | None
    )


class OperationKeys(TypedDict, total=False):
    id: Required[Text]
    machines: Required[Times]
    after: Names
    family: Text
    release: Instant
    crews: Needs
    interruptible: Flag
    overrun: Signed
    min_wait: Number
    max_wait: Number
    wait_from: Text
    consumes: Amounts
    produces: Amounts
    scrap: Share
    rework: Annotated[ReworkKeys, _building(Rework, "probability")] | None
    probability: Share
    batch: _Batch | None
    keeps_setup: Flag
    expedite: Flag


class ProductKeys(TypedDict, total=False):
    id: Required[Text]
    family: Text
    no_wait: Flag
    routing: Annotated[Any, WithJsonSchema(schema.choice(get_args(Routing)))]
    exclusive: NameGroups
    synchronized: NameGroups
    distinct_machines: Flag
    same_machine: NameGroups
    holds: list[Annotated[HoldKeys, _building(Hold, "crew", "from", "to")]] | None
    transfer_size: Number
    operations: list[Annotated[OperationKeys, _building(Operation, "id", "machines")]] | None


class ProgressKeys(TypedDict, total=False):
    operation: Required[Text]
    machine: Text
    remaining: Duration
    ended: Annotated[Instant, WithJsonSchema(schema.by_name(schema.INSTANT))]
    crews: Needs


class PinKeys(TypedDict, total=False):
    operation: Required[Text]
    machine: Text
    start: Instant


class JobKeys(ProductKeys, total=False):
    product: Text
    quantity: Number
    release: Instant
    due: Instant
    deadline: Instant
    weight: Number
    priority: Signed
    copies: Count
    interarrival: Duration
    after: Names
    at: Annotated[ProgressKeys, _building(WorkInProgress, "operation")] | None
    pins: list[Annotated[PinKeys, _building(Pin, "operation")]] | None
    labels: Labels


_MaterialItem = Annotated[MaterialKeys, BeforeValidator(_id_alone), _building(Material, "id")]
_MachineItem = Annotated[MachineKeys, BeforeValidator(_id_alone), _building(Machine, "id")]


@with_config(ConfigDict(extra="forbid"))
class ScenarioKeys(TypedDict, total=False):
    version: Number
    name: Text
    time_unit: TimeUnit
    start: Instant
    time_zone: Text
    objective: Annotated[Any, WithJsonSchema(schema.OBJECTIVES)]
    same_order: Flag
    allow_swap: Flag
    wip_limit: Count
    calendars: list[Annotated[CalendarKeys, _building(Calendar, "id", "shifts")]] | None
    crews: list[Annotated[CrewKeys, _building(Crew, "id")]] | None
    materials: list[_MaterialItem] | None
    transport: list[Annotated[PairKeys, _building(Transport, "from", "to", "time")]] | None
    machines: Required[list[_MachineItem]]
    products: list[Annotated[ProductKeys, _building(Product, "id")]] | None
    jobs: Required[list[Annotated[JobKeys, _building(Job, "id")]]]


class StationKeys(TypedDict, total=False):
    id: Required[Text]
    store: Count
    failures: _Failures | None


class TaskKeys(TypedDict):
    id: Text
    time: TaskTime
    after: NotRequired[Names]


_StationItem = Annotated[StationKeys, BeforeValidator(_id_alone), _building(Station, "id")]


@with_config(ConfigDict(extra="forbid"))
class LineKeys(TypedDict, total=False):
    version: Number
    name: Text
    time_unit: TimeUnit
    objective: Annotated[Any, WithJsonSchema(schema.choice(LINE_OBJECTIVES))]
    cycle_time: Number
    paced: Flag
    workers: Names
    stations: Annotated[list[_StationItem] | None, BeforeValidator(_counted_stations)]
    tasks: Required[list[Annotated[TaskKeys, _building(Task, "id", "time")]]]


SCENARIO_SHAPE = TypeAdapter(ScenarioKeys)
LINE_SHAPE = TypeAdapter(LineKeys)

RECORDS_UNDER: dict[str, tuple[str, type]] = {
    "calendars": ("calendar", CalendarKeys),
    "shifts": ("shift", ShiftKeys),
    "crews": ("crew", CrewKeys),
    "materials": ("material", MaterialKeys),
    "receipts": ("receipt", ReceiptKeys),
    "batch": ("batch", BatchKeys),
    "maintenance": ("maintenance", MaintenanceKeys),
    "holds": ("hold", HoldKeys),
    "rework": ("rework", ReworkKeys),
    "transport": ("transport", PairKeys),
    "machines": ("machine", MachineKeys),
    "setups": ("setup", PairKeys),
    "failures": ("failures", FailuresKeys),
    "products": ("product", ProductKeys),
    "jobs": ("job", JobKeys),
    "at": ("at", ProgressKeys),
    "pins": ("pin", PinKeys),
    "operations": ("operation", OperationKeys),
    "stations": ("station", StationKeys),
    "tasks": ("task", TaskKeys),
}
"""For each key that holds records: what messages call one, and its keys."""

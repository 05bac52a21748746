"""What an assembly line is made of, before any check. docs/assembly_lines.md has each field."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from simfactory.model import frozen
from simfactory.model.distribution import Duration, duration
from simfactory.model.scenario_fields import Failures
from simfactory.model.time import Number

LINE_OBJECTIVES = ("cycle_time", "smoothness", "stations")
MAX_STATIONS = 10_000


@dataclass(frozen=True, slots=True)
class Station:
    """A place on the line. ``store`` is how many units can wait before it; None is unlimited."""

    id: str
    _: KW_ONLY
    store: int | None = None
    failures: Failures | None = None

    def __post_init__(self) -> None:
        frozen.convert(self, id=frozen.name, store=frozen.number)


@dataclass(frozen=True, slots=True)
class Task:
    """Work that every unit needs.

    ``time`` is one duration, or one for each station that can do the task. On a line with
    workers, it is one for each worker who can.
    """

    id: str
    time: Duration | Mapping[str, Duration]
    _: KW_ONLY
    after: Sequence[str] = ()

    def __post_init__(self) -> None:
        frozen.convert(self, id=frozen.name, time=_task_time, after=frozen.names)


def _task_time(value: Any) -> Any:
    is_table = isinstance(value, Mapping) and "distribution" not in value
    return frozen.mapping_of(duration)(value) if is_table else duration(value)


def numbered_stations(count: int) -> tuple[Station, ...]:
    return tuple(Station(f"S{number}") for number in range(1, count + 1))


@dataclass(frozen=True, init=False, repr=False)
class UncheckedLine:
    """The fields of an `AssemblyLine`, as its checks read them."""

    stations: Sequence[Station] = ()
    tasks: Sequence[Task] = ()
    _: KW_ONLY
    name: str | None = None
    time_unit: str | None = None
    objective: str | None = None
    cycle_time: Number | None = None
    paced: bool = False
    workers: Sequence[str] = ()
    _derived: dict[object, Any] = field(default_factory=dict, init=False, compare=False)

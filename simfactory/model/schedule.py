"""The schedule: which machine does each operation, in which order, and perhaps when."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from simfactory.model import display, frozen
from simfactory.model.errors import InputError, Problem
from simfactory.model.reading import Reading
from simfactory.model.time import Instant, exact, plain

if TYPE_CHECKING:
    import pandas as pd

Precision = Literal["exact", "rounded", "dates"]

_TIME_FIELDS = ("start", "end", "setup_start")


class ScheduleEntry(NamedTuple):
    """One row of a schedule. ``start`` is when the work starts, after any setup."""

    job: str
    operation: str
    machine: str
    start: Instant | None = None
    end: Instant | None = None
    setup_start: Instant | None = None


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """Rows of ``(job, operation, machine[, start[, end]])``.

    Without start times, the row order is each machine's sequence. For a job and operation,
    ``crews`` says how many of which crews do it, and ``batches`` names its batch.

    ``source`` and ``lines`` say where a reader found the rows, for error messages, and
    ``reading`` how it understood them. ``precision`` says how exact its times were before the
    reader made numbers of them.
    """

    entries: tuple[ScheduleEntry, ...]
    crews: Mapping[tuple[str, str], Mapping[str, int]]
    batches: Mapping[tuple[str, str], str]
    source: str | None = field(compare=False)
    lines: Sequence[int] | None = field(compare=False)
    reading: Reading | None = field(compare=False)
    precision: Precision = field(compare=False)

    def __init__(
        self,
        entries: Iterable[Sequence[object]],
        *,
        source: str | None = None,
        lines: Sequence[int] | None = None,
        reading: Reading | None = None,
        precision: Precision = "exact",
        crews: Mapping[tuple[str, str], Mapping[str, int]] = frozen.EMPTY,
        batches: Mapping[tuple[str, str], str] = frozen.EMPTY,
    ) -> None:
        for name, given, convert in (
            ("crews", crews, frozen.numbers_by_name),
            ("batches", batches, frozen.name),
        ):
            by_row = {frozen.names(ids): convert(value) for ids, value in given.items()}
            object.__setattr__(self, name, frozen.FrozenDict(by_row))
        object.__setattr__(self, "source", source)
        object.__setattr__(self, "lines", lines)
        object.__setattr__(self, "reading", reading)
        object.__setattr__(self, "precision", precision)
        converted, problems = [], []
        for row, values in enumerate(entries):
            try:
                converted.append(_entry(values))
            except ValueError as error:
                problems.append(self.problem(row, str(error)))
        object.__setattr__(self, "entries", tuple(converted))
        if problems := problems or list(self._missing_starts()):
            raise InputError(*problems)

    @property
    def is_timed(self) -> bool:
        return bool(self.entries) and self.entries[0].start is not None

    def __iter__(self) -> Iterator[ScheduleEntry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __repr__(self) -> str:
        return f"<Schedule: {len(self)} operations, {'timed' if self.is_timed else 'order only'}>"

    def _repr_html_(self) -> str:
        return display.rows_html(self, self.entries, self.columns(), **self._marks())

    def columns(self) -> tuple[str, ...]:
        """Return the names of the fields that any row uses."""
        used = (f for f in _TIME_FIELDS if any(getattr(e, f) is not None for e in self.entries))
        return ("job", "operation", "machine", *used)

    def without_times(self) -> "Schedule":
        """Return the same machine orders, to be run as early as they allow."""
        entries: Iterable[Any] = self.entries
        if self.is_timed:
            entries = sorted(entries, key=lambda e: (e.start, e.start if e.end is None else e.end))
        return Schedule((entry[:3] for entry in entries), crews=self.crews, batches=self.batches)

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        def shown(value: Any) -> object:
            return value if value is None or isinstance(value, str | datetime) else plain(value)

        fields = {name: [shown(getattr(entry, name)) for entry in self] for name in self.columns()}
        marks = {name: [*map(cell, self)] for name, cell in self._marks().items()}
        return pd.DataFrame(fields | marks)

    def _marks(self) -> dict[str, Callable[[ScheduleEntry], str | None]]:
        """Return how to find a row's ``crews`` and ``batch``, where any row has them."""
        marks: dict[str, Callable[[ScheduleEntry], str | None]] = {}
        if self.crews:
            marks["crews"] = lambda entry: display.counted(self.crews.get(entry[:2], {}))
        if self.batches:
            marks["batch"] = lambda entry: self.batches.get(entry[:2])
        return marks

    def problem(self, row: int, message: str) -> Problem:
        """Return a problem placed at a row, counted from 0."""
        unit = "line" if self.lines and self.source else "row"
        where = f"{unit} {self.lines[row] if self.lines else row + 1}"
        return Problem(message, place=f"{self.source or 'schedule'}, {where}")

    def _missing_starts(self) -> Iterator[Problem]:
        untimed = [row for row, entry in enumerate(self.entries) if entry.start is None]
        if untimed and len(self.columns()) > 3:
            for row in untimed:
                job, operation, *_ = self.entries[row]
                yield self.problem(
                    row,
                    f"job {job!r}, operation {operation!r} has no start;"
                    " give every row a start, or give no times at all",
                )


def _entry(values: Any) -> ScheduleEntry:
    if not isinstance(values, tuple | list) or not 3 <= len(values) <= 6:
        raise ValueError(f"found {values!r}; expected job, operation, machine[, start[, end]]")
    fields = list(values)
    for position, value in enumerate(fields):
        if position < 3:
            if type(value) is not str or not value:
                fields[position] = _id(ScheduleEntry._fields[position], value)
        elif value is not None and (type(value) is not int or value.bit_length() > 39):
            fields[position] = _instant(fields, ScheduleEntry._fields[position], value)
    return ScheduleEntry(*fields)


def _id(column: str, value: object) -> str:
    name = frozen.name(value)
    if not isinstance(name, str) or not name:
        raise ValueError(f"{column} is {value!r}; expected an id")
    return name


def _instant(fields: list[Any], column: str, value: object) -> Instant:
    instant = frozen.instant(value)
    try:
        if not isinstance(instant, datetime) or instant != instant:
            return exact(instant)
    except ValueError as allowed:
        owner = f"job {fields[0]!r}, operation {fields[1]!r}"
        raise ValueError(f"{owner}: {column} is {value!r}; expected {allowed}") from None
    return instant

"""The assignment: which station of a line does each task, and who works there."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from simfactory.model import display, frozen
from simfactory.model.errors import InputError, Problem
from simfactory.model.reading import Reading

if TYPE_CHECKING:
    import pandas as pd


class AssignmentEntry(NamedTuple):
    task: str
    station: str
    worker: str | None = None


@dataclass(frozen=True, init=False, repr=False)
class Assignment:
    """Rows of ``(task, station[, worker])`` in any order, or a mapping from task to station.

    ``places`` says where a reader found each row, for error messages, and ``reading`` how it
    understood them.
    """

    entries: tuple[AssignmentEntry, ...]
    places: Sequence[str] | None = field(compare=False)
    reading: Reading | None = field(compare=False)

    def __init__(
        self,
        entries: Iterable[Sequence[object]] | Mapping[str, str],
        *,
        places: Sequence[str] | None = None,
        reading: Reading | None = None,
    ) -> None:
        object.__setattr__(self, "places", places)
        object.__setattr__(self, "reading", reading)
        converted, problems = [], []
        for row, values in enumerate(entries.items() if isinstance(entries, Mapping) else entries):
            try:
                converted.append(_entry(values))
            except ValueError as error:
                problems.append(self.problem(row, str(error)))
        if problems:
            raise InputError(*problems)
        object.__setattr__(self, "entries", tuple(converted))

    def __iter__(self) -> Iterator[AssignmentEntry]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)

    def __repr__(self) -> str:
        return f"<Assignment: {len(self)} tasks at {len({e.station for e in self})} stations>"

    def _repr_html_(self) -> str:
        return display.rows_html(self, self.entries, self.columns())

    def columns(self) -> tuple[str, ...]:
        """Return the names of the fields that any row uses."""
        return AssignmentEntry._fields[: 3 if any(entry.worker for entry in self) else 2]

    def to_frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame({name: [getattr(e, name) for e in self] for name in self.columns()})

    def problem(self, row: int, message: str) -> Problem:
        """Return a problem placed at a row, counted from 0."""
        place = self.places[row] if self.places else f"assignment, row {row + 1}"
        return Problem(message, place=place)


def _entry(values: object) -> AssignmentEntry:
    if not isinstance(values, tuple | list) or len(values) not in (2, 3):
        raise ValueError(f"found {values!r}; expected task, station[, worker]")
    entry = AssignmentEntry(*map(frozen.name, values))
    for column, name in entry._asdict().items():
        if not (isinstance(name, str) and name) and (column, name) != ("worker", None):
            raise ValueError(f"{column} is {'empty' if name == '' else repr(name)}; expected an id")
    return entry

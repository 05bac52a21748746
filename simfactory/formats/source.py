"""What a scenario reader is given, and what it gives back."""

import enum
from collections.abc import Callable
from datetime import datetime
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from simfactory.formats.dialect import DETECTED, Dialect
from simfactory.formats.text import LINE_END, Decoded, decoded, read_bytes
from simfactory.model.assembly import AssemblyLine
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario


class Source:
    """A path that is read only when a format asks for its text, as it may be no text file."""

    def __init__(
        self,
        path: Path,
        dialect: Dialect = DETECTED,
        start: datetime | None = None,
        reading: Reading | None = None,
        *,
        wants_line: bool = False,
    ) -> None:
        self.path = path
        self.dialect = dialect
        self.start = start
        """Time 0, for tables that name none."""
        self.reading = Reading() if reading is None else reading
        """Where a reader notes how it understood the file."""
        self.wants_line = wants_line
        """Whether the user gave an option that only an assembly line takes."""

    @cached_property
    def content(self) -> bytes:
        return read_bytes(self.path)

    @cached_property
    def _decoded(self) -> Decoded:
        return decoded(self.path, self.content, self.dialect.encoding)

    @property
    def text(self) -> str:
        return self._decoded.text

    @cached_property
    def text_with_names(self) -> str:
        """The text, for a format in which a wrongly guessed code page would spoil ids."""
        if page := self._decoded.guessed_page:
            found = f"{self.path} is not UTF-8 and was read as {page}"
            self.reading.warn(f"{found}; if names look wrong, give --encoding")
        return self.text

    @cached_property
    def lines(self) -> list[tuple[int, str]]:
        """The lines with their numbers, less blank lines and ``#`` comments."""
        stripped = (line.partition("#")[0].strip() for line in LINE_END.split(self.text))
        return [(number, line) for number, line in enumerate(stripped, 1) if line]


class Instance(NamedTuple):
    """One of a file's scenarios. Only the chosen one is built."""

    build: Callable[[], Scenario | AssemblyLine]
    name: str | None = None


class Resemblance(enum.Enum):
    """How much a source looks like a format, at a glance."""

    NONE = enum.auto()
    POSSIBLE = enum.auto()
    CERTAIN = enum.auto()


class Format(NamedTuple):
    resemblance: Callable[[Source], Resemblance]
    read: Callable[[Source], list[Instance]]

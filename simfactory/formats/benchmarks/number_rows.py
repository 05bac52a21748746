"""Reads the rows of numbers that benchmark files are made of."""

import re
from collections.abc import Sequence

from simfactory.formats.source import Resemblance, Source
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.time import Exact, exact, spell

MAX_MACHINES = 10_000

_NUMBERS = re.compile(r"\d[\d\s.,]*")


def opens_with(source: Source, *counts: int) -> Resemblance:
    """Tell whether the first line holds one of these counts of numbers, and nothing else."""
    first = source.lines[0][1] if source.lines else ""
    fits = _NUMBERS.fullmatch(first) and len(first.split()) in counts
    return Resemblance.POSSIBLE if fits else Resemblance.NONE


class NumberRows:
    """A cursor over lines. Errors are placed at the line last taken.

    A row never continues on the next line: the rows' lengths are all that tells a table from its
    transpose, or a whole file from one that has lost a number.
    """

    def __init__(self, source: Source, lines: Sequence[tuple[int, str]] | None = None) -> None:
        self.path = source.path
        self._lines = source.lines if lines is None else lines
        self._taken = 0

    @property
    def remaining(self) -> int:
        return len(self._lines) - self._taken

    def error(self, message: str) -> InputError:
        line = self._lines[max(self._taken - 1, 0)][0] if self._lines else None
        return file_error(self.path, message, line)

    def skip(self, label: str) -> bool:
        """Pass over the next line if it begins with this pattern."""
        found = bool(self.remaining and re.match(label, self._lines[self._taken][1], re.IGNORECASE))
        self._taken += found
        return found

    def words(self, what: str) -> list[str]:
        if not self.remaining:
            raise self.error(f"the data ends here; expected {what} next")
        self._taken += 1
        return self._lines[self._taken - 1][1].split()

    def row(self, what: str, *lengths: int) -> list[Exact]:
        """Take a line of numbers, none negative, of one of the given lengths if any is given."""
        numbers = [self.number(word, what) for word in self.words(what)]
        if lengths and len(numbers) not in lengths:
            found = f"{len(numbers)} number{'s' * (len(numbers) > 1)}"
            raise self.error(f"found {found}; expected {' or '.join(map(str, lengths))}: {what}")
        return numbers

    def number(self, word: str, what: str) -> Exact:
        if len(word) < 12 and word.isdecimal():
            return int(word)
        try:
            if (number := exact(word)) < 0:
                raise ValueError("0 or more")
        except ValueError as allowed:
            raise self.error(f"found {word[:40]!r} in {what}; expected {allowed}") from None
        return number

    def whole(self, number: Exact, what: str, least: int, most: int) -> int:
        if not isinstance(number, int) or not least <= number <= most:
            allowed = f"a whole number from {least} to {most:,}"
            raise self.error(f"{what} is {spell(number)}; expected {allowed}")
        return number

    def sizes(self, header: Sequence[Exact], resources: str = "machines") -> tuple[int, int]:
        """Return a header's numbers of jobs and of machines."""
        return (
            self.whole(header[0], "the number of jobs", 1, MAX_OPERATIONS),
            self.whole(header[1], f"the number of {resources}", 1, MAX_MACHINES),
        )

    def finish(self, after: str) -> None:
        if self.remaining:
            found = " ".join(self.words("more"))
            raise self.error(f"found {found[:40]!r}; expected nothing more after {after}")

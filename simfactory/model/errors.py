"""The exception tree."""

import difflib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_PROBLEMS_SHOWN = 50
_CHOICES_SHOWN = 12

KeyPath = tuple[str | int, ...]


class Problem(NamedTuple):
    """One thing wrong with an input."""

    message: str
    path: KeyPath = ()
    """Keys into the scenario document, such as ``("jobs", 0, "due")``, for a reader to place."""
    place: str = ""
    """The file and the line or cell, where known."""

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if self.place else self.message


class SimfactoryError(Exception):
    """Base of every error that simfactory raises on purpose."""


class InputError(SimfactoryError, ValueError):
    """A file, scenario, schedule or option cannot be used. ``problems`` lists every cause."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(Problem(p) if isinstance(p, str) else p for p in problems)

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_PROBLEMS_SHOWN]]
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - _PROBLEMS_SHOWN} more problems")
        return "\n".join(lines)


class UnsupportedError(InputError):
    """The chosen method cannot honour a feature of the scenario."""


class ConsistencyError(SimfactoryError):
    """Optimizer, plant and judge disagree. This is a fault in simfactory, not in the input."""


def suggestion(found: object, allowed: Iterable[str]) -> str:
    """Return the end of an error message: the nearest allowed name, else the allowed names."""
    names = list(allowed)
    by_folded = {name.casefold(): name for name in names[:5000]}
    if near := difflib.get_close_matches(str(found).casefold(), by_folded, n=1, cutoff=0.7):
        return f"did you mean {by_folded[near[0]]!r}?"
    if not names:
        return "none is defined"
    more = ", ..." if len(names) > _CHOICES_SHOWN else ""
    return f"expected one of {', '.join(names[:_CHOICES_SHOWN])}{more}"


def some(names: Sequence[str], most: int = 3) -> str:
    """List the first few names, and count the rest."""
    rest = len(names) - most
    return ", ".join(names[:most]) + (f" and {rest:,} more" if rest > 0 else "")

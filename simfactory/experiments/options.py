"""Checks of the options that experiments share."""

import math
import numbers
import os
from collections.abc import Collection

from simfactory.model.errors import InputError, suggestion


def choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"unknown {name} {value!r}; {suggestion(value, allowed)}")


def whole(name: str, value: object, least: int, most: int = 2**63 - 1) -> int:
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not is_whole or not least <= (number := int(value)) <= most:  # type: ignore[call-overload]
        raise InputError(f"{name} is {value!r}; expected a whole number from {least} to {most:,}")
    return int(number)


def seconds(name: str, value: object) -> float:
    if not 0 < (number := _real(value)) < math.inf:
        raise InputError(f"{name} is {value!r}; expected a number of seconds above 0")
    return number


def share(name: str, value: object) -> float:
    if not 0 < (number := _real(value)) < 1:
        raise InputError(f"{name} is {value!r}; expected a number between 0 and 1, such as 0.9")
    return number


def price(name: str, value: object) -> float:
    if not 0 <= (number := _real(value)) < math.inf:
        raise InputError(f"{name} is {value!r}; expected a number, 0 or more")
    return number


def _real(value: object) -> float:
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return float(value) if is_number else math.nan  # type: ignore[arg-type]


def refuse_units(units: int | None) -> None:
    """For a shop, whose jobs say how much is made."""
    if units is not None:
        raise InputError("--units is for assembly lines; in a shop, give a job copies")


def worker_count(workers: int | None) -> int:
    """Return the number asked for, else that of the cores that this process may use."""
    if workers is not None:
        return whole("workers", workers, 1, 256)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1

"""EVOL on any permutation problem whose objective is a Python function."""

import math
import struct
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, SupportsFloat, TypeVar

from simfactory.model.errors import InputError
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Record
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.papers.evol.parameters import Parameters

T = TypeVar("T")

DEFAULT_SECONDS = 10.0
INFINITY_KEY = 0x7FF0_0000_0000_0000
"""What `sort_key` makes of infinity. The 64-bit integers above it stand for no number."""


@dataclass(frozen=True)
class Evolution(Generic[T]):
    """The best order that `evolve` found, its value, and the course of the search."""

    order: list[T]
    value: float
    history: Sequence[Record] = field(repr=False)
    statistics: Record = field(repr=False)


@dataclass(frozen=True)
class _Limits:
    time_limit: float | None = field(metadata={"min": 0})
    iterations: int | None = field(metadata={"min": 0})
    seed: int


def evolve(
    objective: Callable[[Sequence[T]], float],
    items: Iterable[T],
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    **parameters: object,
) -> Evolution[T]:
    """Search for the order of ``items`` that minimizes ``objective``, a function of a list.

    The search ends at either limit, or after 10 seconds if none is given. ``parameters`` are
    the fields of `Parameters`.
    """
    settings = parse_parameters(Parameters, parameters)
    given = {"time_limit": time_limit, "iterations": iterations, "seed": seed}
    limits = parse_parameters(_Limits, given)
    if not (listed := list(items)):
        raise InputError("items is empty; expected at least one item to put in order")

    from simfactory.optimizers.papers.evol.evaluators import FunctionEvaluator
    from simfactory.optimizers.papers.evol.trains import Problem, search

    def score(order: list[int]) -> int:
        return sort_key(objective([listed[position] for position in order]))

    is_unlimited = limits.time_limit is None and limits.iterations is None
    seconds = DEFAULT_SECONDS if is_unlimited else limits.time_limit
    budget = Budget(seconds=seconds, iterations=limits.iterations)
    problem = Problem(
        items=len(listed),
        evaluator=FunctionEvaluator(score, budget),
        in_units=number_of,
        starters=[range(len(listed))],
    )
    found = search(problem, settings, budget, seed=limits.seed, populations=1)
    order = [listed[position] for position in found.order]
    return Evolution(order, number_of(found.value), found.history, found.statistics)


def sort_key(value: object) -> int:
    """Return an integer that sorts as the number does, since the search compares integers."""
    try:
        number = float(value) if isinstance(value, SupportsFloat) else math.nan
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if math.isnan(number):
        raise InputError(
            f"the objective function returned {value!r:.80}; expected a number"
            " (math.inf for an order that is not allowed)"
        )
    bits: int = struct.unpack("q", struct.pack("d", abs(number)))[0]
    return -bits if number < 0 else bits


def number_of(key: int) -> float:
    """Undo `sort_key`."""
    return math.copysign(struct.unpack("d", struct.pack("q", abs(key)))[0], key)

"""What to minimize: one objective, a weighted sum, or several of these in order of priority.

Each place in that order is a *level*. Inside the package a level is its text, which is a name or a
sum such as ``3*total_tardiness + total_setup``. Results name it by the same text.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

from simfactory.model.errors import InputError, suggestion
from simfactory.model.frozen import FrozenDict
from simfactory.model.time import Exact, Number, exact, plain, spell

OBJECTIVES = (
    "makespan",
    "total_completion",
    "max_lateness",
    "total_tardiness",
    "tardy_jobs",
    "total_setup",
)
"""The regular ones, which no job makes worse by ending sooner. Most methods rely on that."""

EARLINESS = "total_earliness"
ALL_OBJECTIVES = (*OBJECTIVES, EARLINESS)

Level = str | Mapping[str, Number]
Objectives = Level | Sequence[Level]
"""As the user states them."""

_NAME_AND_WEIGHT = re.compile(r"([^=:]*)[=:](.*)", re.DOTALL)


@cache
def terms_of(level: str) -> Mapping[str, Exact]:
    """Return the weight of each objective in a level."""
    terms = (term.rpartition("*") for term in level.split(" + "))
    return FrozenDict({name: exact(weight or 1) for weight, _, name in terms})


def is_sum(level: str) -> bool:
    return "*" in level or "+" in level


def levels_of(stated: Any) -> tuple[str, ...]:
    """Check what the user stated, and return its levels, the most important first.

    In text, ``a, b`` is an order of priority, and ``a=3, b=1`` or ``3*a + b`` is a sum.
    """
    if isinstance(stated, str):
        stated = _read(stated)
    items = stated if isinstance(stated, list | tuple) else [stated]
    levels = tuple(map(level_of, items))
    if not levels:
        raise InputError("the list of objectives is empty; expected one, such as makespan")
    _check_distinct(levels)
    return levels


def canonical(stated: Any) -> Any:
    """Return the one form that a scenario keeps. What is wrong stays as it is, for its check."""
    try:
        levels = [terms_of(each) if is_sum(each) else each for each in levels_of(stated)]
    except InputError:
        return stated
    return tuple(levels) if len(levels) > 1 else levels[0]


def value_in(metrics: Mapping[str, Any], level: str) -> Any:
    """Return a level's value from those of the metrics, which are numbers, None or arrays."""
    if not is_sum(level):
        return metrics[level]
    terms = [(weight, metrics[name]) for name, weight in terms_of(level).items()]
    if any(value is None for _, value in terms):
        return None
    if isinstance(terms[0][1], int | float):
        return plain(sum(weight * Fraction(str(value)) for weight, value in terms))
    return sum(float(weight) * values for weight, values in terms)


def _read(text: str) -> list[Any]:
    items = [item.strip() for item in re.split("[,;]", text.strip().strip("[]{}"))]
    matches = [match for item in items if (match := _NAME_AND_WEIGHT.fullmatch(item))]
    if not matches:
        return items
    if len(matches) < len(items):
        raise InputError(
            f"objective {text!r} has weights for only some; give one to each, as in"
            " total_tardiness=3,total_setup=1, or to none, for an order of priority"
        )
    return [_sum([(match[1].strip(), match[2].strip()) for match in matches])]


def level_of(item: Any) -> str:
    """Check a name, or the weights of a sum, and return its text."""
    if isinstance(item, Mapping):
        return _sum(list(item.items()))
    if isinstance(item, str) and is_sum(item):
        terms = (term.rpartition("*") for term in item.split("+"))
        return _sum([(name.strip(), weight.strip() or 1) for weight, _, name in terms])
    return _sum([(item, 1)])


def _sum(pairs: Sequence[tuple[Any, Any]]) -> str:
    terms = []
    for name, given in pairs:
        if not isinstance(name, str) or name not in ALL_OBJECTIVES:
            raise InputError(f"unknown objective {name!r}; {suggestion(name, ALL_OBJECTIVES)}")
        try:
            if (weight := exact(given)) < 0:
                raise ValueError("0 or more")
        except ValueError as allowed:
            raise InputError(
                f"the weight of the objective {name} is {given!r}; expected {allowed}"
            ) from None
        if weight:
            terms.append(name if weight == 1 else f"{spell(weight)}*{name}")
    _check_distinct(name for name, _ in pairs)
    if not terms:
        raise InputError("no objective has a weight above 0; expected one, such as makespan: 1")
    return " + ".join(terms)


def _check_distinct(names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise InputError(f"the objective {name} is given twice")
        seen.add(name)

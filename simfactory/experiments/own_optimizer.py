"""Runs a user's function as the optimizer. The plant replays everything that it offers."""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import closing, suppress
from dataclasses import replace
from itertools import chain
from typing import Any, Generic, TypeVar

from simfactory.experiments import lines, options, validating
from simfactory.experiments.chances import with_chances
from simfactory.experiments.lines import LineOutcome
from simfactory.experiments.outcome import Objective, Outcome, Summary, summarize
from simfactory.experiments.solving import Search, check_objective
from simfactory.formats.tables.assignments import read_assignment
from simfactory.formats.tables.schedules import read_schedule
from simfactory.model.assembly import LINE_OBJECTIVES, AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.line import line_of
from simfactory.model.objective import Objectives, value_in
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.optimizers.common.contract import Record, Request
from simfactory.optimizers.common.incumbent import History
from simfactory.optimizers.registry import Problem

OwnOptimizer = Callable[[Any], object]

T = TypeVar("T", Outcome, LineOutcome)


def solve(scenario: Scenario, function: OwnOptimizer, search: Search) -> Outcome:
    request = _request(search, scenario.objective)
    check_objective(shop_of(scenario), request.levels)

    def replay(offer: Any) -> Outcome:
        if hasattr(offer, "iloc"):
            offer = read_schedule(offer, scenario)
        elif not isinstance(offer, Schedule):
            offer = Schedule(_rows(offer, "a Schedule"))
        return replace(validating.validate(scenario, offer), given=None)

    nothing = Outcome(summary=summarize("solve", request.levels, None), scenario=scenario)
    return with_chances(_Contest(request, replay, nothing).run(function, scenario), request)


def solve_line(line: AssemblyLine, function: OwnOptimizer, search: Search) -> LineOutcome:
    request = _request(search, line_of(line).objective, "line")
    options.choice("objective", request.objective, LINE_OBJECTIVES)

    def replay(offer: Any) -> LineOutcome:
        if hasattr(offer, "iloc"):
            offer = read_assignment(offer, line)
        elif not isinstance(offer, Assignment):
            offer = Assignment(_rows(offer, "an Assignment"))
        return lines.validate(line, offer)

    summary = lines.summarize_line("solve", request.objective, None)
    nothing = LineOutcome(summary=summary, scenario=line, verdict=None)
    return _Contest(request, replay, nothing).run(function, line)


def _request(
    search: Search, default_objective: Objectives, problem: Problem = "shop"
) -> Request[Any]:
    is_given = {
        "a function as objective": callable(search.objective),
        "parameters": bool(search.parameters),
        "seed": search.seed != 0,
        "workers": search.workers is not None,
        "evaluator": search.evaluator is not None,
    }
    if unused := [option for option, given in is_given.items() if given]:
        raise InputError(
            f"your own algorithm gets only the scenario, so {' and '.join(unused)} would have no"
            " effect; bind what it needs with functools.partial"
        )
    return search.request(default_objective, problem=problem)


def _rows(offer: Any, expected: str) -> Any:
    if isinstance(offer, str | bytes) or not isinstance(offer, Iterable):
        hint = " (pass its .schedule)" if hasattr(offer, "schedule") else ""
        found = type(offer).__name__
        raise InputError(f"found {found}{hint}; expected {expected}, rows or a DataFrame")
    return offer


def _offers(function: OwnOptimizer, scenario: object) -> Generator[object, float | None, None]:
    """Yield what the function returns, or each thing that it yields."""
    returned = function(scenario)
    if not isinstance(returned, Iterator):
        yield returned
        return
    try:
        offer = next(returned, None)
        if _is_row(offer):
            yield list(chain([offer], returned))
            return
        with suppress(StopIteration):
            while True:
                value = yield offer
                offer = _resumed(returned, value)
    finally:
        if isinstance(returned, Generator):
            returned.close()


def _resumed(offers: Any, value: float | None) -> object:
    """Pass the value back, unless it would reach a plain iterator, as in ``yield from a_list``."""
    innermost = offers
    while (inner := getattr(innermost, "gi_yieldfrom", None)) is not None:
        innermost = inner
    return offers.send(value) if isinstance(innermost, Generator) else next(offers)


def _is_row(offer: object) -> bool:
    """Tell a generator of rows from one of schedules: a row begins with an id, not with a row."""
    is_filled = isinstance(offer, tuple | list) and len(offer) > 0
    return is_filled and not isinstance(offer[0], tuple | list | Mapping)  # type: ignore[index]


class _Contest(Generic[T]):
    """Keeps the best feasible offer, or until there is one, that with the fewest violations."""

    def __init__(self, request: Request[Any], replay: Callable[[object], T], nothing: T) -> None:
        self._levels = request.levels
        self._budget = request.budget
        self._replay: Callable[[object], T] = replay
        self._best: tuple[tuple[float, ...], T] = ((math.inf, math.inf), nothing)
        self._history = History()
        self._offered = self._feasible = 0

    def run(self, function: OwnOptimizer, scenario: object) -> T:
        name = getattr(getattr(function, "func", function), "__name__", type(function).__name__)
        # The user's code asks no budget, so Ctrl-C must break into it.
        with suppress(KeyboardInterrupt), closing(_offers(function, scenario)) as offers:
            value, iterations = None, 0
            while not iterations or not self._budget.is_spent(iterations):
                try:
                    offer = offers.send(value)
                except StopIteration:
                    break
                iterations += 1
                value = None if offer is None else self._value(offer, name, iterations)
                best = self._best[0][1]
                self._budget.report(best if best < math.inf else None, iterations)
        outcome = self._best[1]
        return replace(outcome, summary=self._concluded(outcome.summary, name))

    def _value(self, offer: object, name: str, iteration: int) -> float:
        """Replay an offer, and return its first objective, or infinity if it does not hold."""
        try:
            outcome = self._replay(offer)
        except InputError as error:
            source = f"offer {iteration} of {name}"
            raise InputError(*(f"{source}: {problem}" for problem in error.problems)) from None
        summary = outcome.summary
        values: list[float] = [value_in(summary.metrics, level) for level in self._levels]
        if summary.status != "feasible" or None in values:
            values = [math.inf]
        value = values[0]
        self._offered += 1
        self._feasible += value < math.inf
        if (rank := (len(summary.violations), *values)) < self._best[0]:
            self._best = rank, outcome
            if value < math.inf:
                seconds = self._budget.elapsed
                row: Record = {"seconds": seconds, "iteration": iteration, "best": value}
                self._history.add(row)
        return value

    def _concluded(self, replay: Summary, name: str) -> Summary:
        message = None
        if not self._offered:
            message = f"{name} offered nothing."
        elif replay.status != "feasible":
            message = f"Nothing that {name} offered is feasible. This is the closest."
        first, *later = (Objective(each, value_in(replay.metrics, each)) for each in self._levels)
        return replace(
            replay,
            command="solve",
            status="unknown" if message else "feasible",
            message=message,
            objective=first,
            later=later,
            algorithm=name,
            history=self._history,
            statistics={
                "offers": self._offered,
                "feasible_offers": self._feasible,
                "seconds": round(self._budget.elapsed, 3),
            },
        )

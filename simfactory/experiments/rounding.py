"""The tolerance for a schedule's rounded times: how it is given, and what a verdict says of it."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.formats.tables.headings import UNIT_WORDS
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.shop import Shop
from simfactory.model.time import UNIT_SECONDS, Clock, Exact, Number, exact
from simfactory.model.trace import Trace
from simfactory.plant.run import run_with_delays

Tolerance = Number | str | timedelta

_WITH_UNIT = re.compile(r"\s*([^a-z\s]+)\s*([a-z]+)\s*")


def tolerance_in_units(given: Tolerance | None, scenario: Scenario | AssemblyLine) -> Exact | None:
    if given is None:
        return None
    if isinstance(scenario, AssemblyLine):
        raise InputError("--tolerance is for a shop's schedule; a line's assignment has no times")
    try:
        if (units := span_in_units(given, scenario.clock)) < 0:
            raise ValueError("0 or more")
    except ValueError as allowed:
        raise InputError(f"tolerance is {given!r}; expected {allowed}") from None
    return units


def span_in_units(given: Tolerance, clock: Clock) -> Exact:
    """Read a number, or a time that has its own unit. A ValueError says what is allowed."""
    number: Any = given
    unit = None
    if isinstance(given, timedelta):
        number, unit = given.total_seconds(), "s"
    elif isinstance(given, str) and (match := _WITH_UNIT.fullmatch(given.lower())):
        number, unit = match.groups()
    if unit and not _has_unit(clock):
        raise ValueError("a number, as there is no time_unit")
    try:
        seconds = UNIT_SECONDS[UNIT_WORDS[unit]] if unit else clock.unit_seconds
        return exact(number) * Fraction(seconds, clock.unit_seconds)
    except (KeyError, ValueError):
        raise ValueError("a number in the scenario's unit, or one such as 30s or 2min") from None


def suggested_tolerance(clock: Clock, findings: Sequence[Finding], tolerance: int) -> str | None:
    """Return advice for a verdict whose faults may all be the rounding of an export."""
    amounts = [math.inf if found.amount is None else found.amount for found in findings]
    largest = max(amounts, default=math.inf)
    if not _has_unit(clock) or largest * clock.unit_seconds >= 60 * clock.ticks_per_unit:
        return None
    if largest <= tolerance:
        return None
    seconds = math.ceil(Fraction(largest) * clock.unit_seconds / clock.ticks_per_unit)
    return (
        "Every fault is under a minute. If they come from rounded times,"
        f" --tolerance {seconds}s passes over them."
    )


def _has_unit(clock: Clock) -> bool:
    return clock.unit is not None or clock.start is not None


def exact_run(shop: Shop, fitted_shop: Shop, fitted: Plan, tolerance: int) -> Trace:
    """Run a plan that was fitted within a tolerance, with the shop's true durations.

    A start that was rounded up can push work into the next shift, or past a due date. If so, all
    work may start earlier by the tolerance, which finds the times that the plan was rounded from.
    """
    ends = Timetable.of_plan(fitted_shop, fitted).true_end

    def overrun(trace: Trace) -> float:
        return math.inf if trace.waits else int(np.max(trace.finish - ends, initial=0))

    def earlier(times: Any) -> Any:
        return times and [time and max(0, time - tolerance) for time in times]

    trace = run_with_delays(shop, fitted)
    if overrun(trace) <= tolerance:
        return trace
    hurried = replace(fitted, start=earlier(fitted.start), setup_start=earlier(fitted.setup_start))
    other = run_with_delays(shop, hurried)
    return other if overrun(other) + 2 * tolerance < overrun(trace) else trace


def without_rounding(given: Plan, nearest: Plan | None, tolerance: int) -> Plan:
    """Work has not moved if it starts within the tolerance of its plan."""
    if not tolerance or not given.start or not nearest or not nearest.start:
        return given
    pairs = zip(given.start, nearest.start, strict=True)
    return replace(given, start=[new if abs(new - old) <= tolerance else old for old, new in pairs])

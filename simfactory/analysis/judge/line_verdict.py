"""Gives the verdict on a run of an assembly line.

Engines count a line's objectives in integer steps: ticks for the cycle time, squared ticks for
the smoothness before its root is taken, and stations. `in_units` gives the figure that users see.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np

from simfactory.analysis.judge.line_rows import line_violation
from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.states import machine_times
from simfactory.model.assembly import LINE_OBJECTIVES
from simfactory.model.line import Line, LineTrace
from simfactory.model.shop import NOTHING
from simfactory.model.time import Exact, plain
from simfactory.model.trace import WORKING, Ints

LINE_METRICS = (*LINE_OBJECTIVES, "max_load", "efficiency", "flow_time", "makespan")

N = TypeVar("N", int, Fraction)


class Figures(NamedTuple):
    """All that a line's metrics need of a run, in its ticks."""

    work: Ints
    """Of each station."""
    entries: Ints
    exits: Ints
    """Of each unit."""


@dataclass(frozen=True)
class LineVerdict:
    run: LineTrace
    violations: list[Violation]
    loads: list[Fraction]
    """Each station's working time for a unit, in the line's ticks. Drawn times give a mean."""
    objectives: dict[str, Exact | None]
    """In steps, which are whole unless times were drawn. A run with tasks undone has none."""
    figures: Figures

    @property
    def is_feasible(self) -> bool:
        return not self.violations


def in_units(line: Line, objective: str, steps: Exact) -> int | float:
    if objective == "stations":
        return int(steps)
    if objective == "smoothness":
        root = math.isqrt(int(steps))
        if root * root != steps:
            return math.sqrt(steps) / line.clock.ticks_per_unit
        steps = root
    return plain(Fraction(steps, line.clock.ticks_per_unit))


def unevenness(loads: Sequence[N]) -> N | int:
    """Return the smoothness in steps: the squared distances of the loads from the largest."""
    largest = max(loads)
    return sum((largest - load) ** 2 for load in loads)


def judge_line(run: LineTrace, known: Iterable[Violation] = ()) -> LineVerdict:
    """Judge a run. In a sampled one, a load above the required cycle time is only a result."""
    trace = run.trace
    entries, exits = run.by_unit(trace.loaded)[:, 0], run.by_unit(trace.departure)[:, -1]
    undone = list(_undone_tasks(run))
    violations = [*known, *undone, *_broken_precedences(run), *_shared_workers(run)]
    figures = Figures(machine_times(trace)[:, WORKING], entries, exits)
    verdict = measured(run, figures, is_complete=not undone)
    violations += () if trace.is_sampled else _overloads(run, verdict.loads)
    return replace(verdict, violations=violations)


def measured(run: LineTrace, figures: Figures, *, is_complete: bool) -> LineVerdict:
    """Return the loads and objectives of a run of this line that had these figures."""
    trace, exits = run.trace, figures.exits
    units, tick = len(trace.shop.jobs), _tick(run)
    loads = [work * tick / units for work in figures.work.tolist()]
    objectives: dict[str, Exact | None] = dict.fromkeys(LINE_OBJECTIVES)
    if is_complete:
        objectives["cycle_time"] = int(exits[-1] - exits[0]) * tick / (units - 1)
        objectives["smoothness"] = unevenness(loads)
        working = np.flatnonzero(np.array(run.route) != NOTHING)
        objectives["stations"] = int(trace.machine[working].max()) + 1
    return LineVerdict(run, [], loads, objectives, figures)


def line_metrics(verdict: LineVerdict) -> dict[str, float | None]:
    """Return every metric in the line's units."""
    run, cycle_time = verdict.run, verdict.objectives["cycle_time"]
    if cycle_time is None:
        return dict.fromkeys(LINE_METRICS)
    line, loads, unit = run.line, verdict.loads, run.trace.shop.clock.ticks_per_unit
    _, entries, exits = verdict.figures
    objectives = {name: in_units(line, name, n or 0) for name, n in verdict.objectives.items()}
    return {
        **objectives,
        "max_load": in_units(line, "cycle_time", max(loads)),
        "efficiency": float(sum(loads) / (len(loads) * cycle_time)) if cycle_time else None,
        "flow_time": plain(Fraction(sum((exits - entries).tolist()), len(exits) * unit)),
        "makespan": plain(Fraction(int(exits[-1]), unit)),
    }


def _tick(run: LineTrace) -> Fraction:
    """Return a tick of the trace in ticks of the line."""
    return Fraction(run.line.clock.ticks_per_unit, run.trace.shop.clock.ticks_per_unit)


def _undone_tasks(run: LineTrace) -> Iterator[Violation]:
    scenario, plan, done = run.line.scenario, run.plan, set(run.route)
    for position, task in enumerate(scenario.tasks):
        if position in done:
            continue
        if (place := plan.station[position]) == NOTHING:
            yield line_violation("missing", task.id, None, f"{task.id} is assigned to no station.")
            continue
        station = who = scenario.stations[place].id
        if plan.worker is not None:
            who = f"{scenario.workers[plan.worker[place]]} at {station}"
        able = ", ".join(task.time) if isinstance(task.time, dict) else ""
        message = f"{task.id} is assigned to {who}, but only {able} can do it."
        yield line_violation("ineligible", task.id, station, message)


def _broken_precedences(run: LineTrace) -> Iterator[Violation]:
    trace, tasks = run.trace, run.line.scenario.tasks
    # Tasks of no length start at one instant, so compare their turns and not their times.
    turn = run.by_unit(np.argsort(trace.order))
    step = {task: place for place, task in enumerate(run.route) if task != NOTHING}
    arcs = [(a, b) for b in step for a in run.line.after[b] if a in step]
    firsts, seconds = ([step[arc[side]] for arc in arcs] for side in (0, 1))
    for broken in np.flatnonzero((turn[:, firsts] > turn[:, seconds]).any(axis=0)):
        earlier, later = (tasks[task].id for task in arcs[broken])
        there, here = (trace.shop.machines[trace.machine[step[t]]].id for t in arcs[broken])
        message = (
            f"{later} is done at {here}, but it needs {earlier}, which comes later, at {there}."
        )
        yield line_violation("precedence", later, here, message)


def _shared_workers(run: LineTrace) -> Iterator[Violation]:
    posts: dict[int, list[str]] = {}
    for station, worker in zip(run.trace.shop.machines, run.plan.worker or (), strict=False):
        posts.setdefault(worker, []).append(station.id)
    for worker, stations in posts.items():
        if worker != NOTHING and len(stations) > 1:
            name = run.line.scenario.workers[worker]
            message = f"{name} is placed at {' and '.join(stations)}, but can work at only one."
            yield line_violation("crew", None, stations[1], message)


def _overloads(run: LineTrace, loads: list[Fraction]) -> Iterator[Violation]:
    required, clock = run.line.cycle_time, run.line.clock
    for station, load in zip(run.trace.shop.machines, loads, strict=True):
        if required is not None and load > required:
            excess = int(load) - required
            message = (
                f"{station.id} has {clock.say_span(int(load))} of work on each unit,"
                f" {clock.say_span(excess)} more than the cycle time of {clock.say_span(required)}."
            )
            yield line_violation("deadline", None, station.id, message, clock.plain(excess))

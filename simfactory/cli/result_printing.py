"""Prints a result for people to read: the answers first, in about a screen."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.table import Table
from rich.text import Text

from simfactory.cli.answer_printing import print_late_orders, print_remedies, print_violations
from simfactory.cli.detail_printing import print_details
from simfactory.cli.printing import (
    ROWS_SHOWN,
    Row,
    Times,
    console,
    figure,
    print_reading,
    print_written,
    printable,
    show,
    table,
)
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.report import capacity
from simfactory.report.subject import Subject
from simfactory.report.tables import records
from simfactory.report.wording import count, long_waits, percent, simulated

if TYPE_CHECKING:
    from simfactory.report.base_result import BaseResult

_MOVES_SHOWN = 5
_STATIONS_SHOWN = 60
_BAR_WIDTH = 12
_MOVED_TITLES = {
    "validate": "Moved in the nearest runnable schedule",
    "simulate": "Started late",
    "reschedule": "Moved",
    "solve": "Moved",
}
_NOTES = {
    "kept": "Operations done or running: {}.",
    "price": "The moves cost {}.",
    "without_replanning": "Letting the old schedule slip gives {}.",
    "planned": "With planned durations the objective is {}.",
    "deterministic_plan": "Under the same draws, the best plan for those durations gives {}.",
}


def print_result(result: "BaseResult[Any]", written: Sequence[Path], *, details: bool) -> None:
    out, subject = console(), result._subject
    times, answers, command = Times(subject.timeline), subject.answers, subject.summary.command
    out.print(_headline(result, times), soft_wrap=True)
    if result.message:
        out.print(printable(result.message), soft_wrap=True)
    out.print()
    print_late_orders(out, answers, times)
    print_remedies(out, answers, times, details=details)
    print_violations(out, result.violations, answers, details=details)
    moved, title = list(records(subject.tables.get("moved", {}))), _MOVED_TITLES[command]
    if moved and (details or command == "reschedule"):
        out.print(_moved(moved, title, times, ROWS_SHOWN if details else _MOVES_SHOWN))
    elif moved:
        out.print(f"{title}: {count(len(moved), 'operation')}.")
    for note in (*_notes(result, times), *_findings(subject)):
        out.print(printable(note))
    if details:
        print_details(out, subject, times)
    elif figures := _figures(subject, times):
        out.print(printable(figures))
    if streams := list(records(subject.tables.get("streams", {}))):
        out.print(table([_stream(row, times) for row in streams], "Streams", ROWS_SHOWN))
    if stations := list(records(subject.tables.get("stations", {}))):
        loads = _loads(stations, with_states=command == "simulate")
        out.print(table(loads, "Stations", _STATIONS_SHOWN))
    print_reading(out, result.reading)
    print_written(out, written)


def _findings(subject: Subject) -> Iterator[str]:
    risk = subject.summary.risk
    if risk and risk.unfinished:
        runs = f"{risk.unfinished:,} of {risk.replications:,} replications"
        yield f"{runs} did not finish; the means leave them out."
    elif words := capacity.verdict(subject.tables.get("capacity", {}), subject.timeline):
        yield words + " (First replication.)" * bool(
            risk and subject.run_note() and subject.run().is_sampled
        )
    if risk and risk.bottleneck:
        yield f"Bottleneck: {risk.bottleneck}"
    yield from filter(None, [subject.answers.metrics_note])


def _figures(subject: Subject, times: Times) -> str:
    """Return the metrics in a sentence. Over replications, the objective has its spread."""
    risk, objective, parts = subject.summary.risk, subject.summary.objective.name, []
    for name, value in subject.answers.metrics.items():
        say = times.metric if name in ALL_OBJECTIVES and not risk else times.estimate
        words = f"{times.heading(name)} {show(say(name, value))}"
        if risk and name == objective and (spread := risk.estimates[name]).interval:
            p90 = show(times.estimate(name, (spread.quantiles or {})["p90"]))
            words += f" (95% interval {times.interval(name, *spread.interval)}; p90 {p90})"
        parts.append(words)
    lead = f"Means of {count(risk.replications, 'replication')}" if risk else "Figures"
    return f"{lead}: {', '.join(parts)}. --details shows the tables." if parts else ""


def _stream(row: Row, times: Times) -> Row:
    share = row["on_time_share"]
    return {
        "stream": row["id"],
        "completed": figure(row["completed"]),
        "mean flow time": times.estimate("mean_flow_time", row["mean_flow_time"]),
        "on time": None if share is None else percent(share),
    }


def _headline(result: "BaseResult[Any]", times: Times) -> Text:
    name, value, bound = result.objective
    facts = []
    if result.violations:
        facts.append(count(len(result.violations), "violation"))
    if (concerns := " and ".join(result._subject.answers.concerns)) and not result.feasible:
        facts.append(concerns)
    if value is not None:
        words = f"{name} {show(times.metric(name, value))}"
        if result.intervals:
            quantile = result.statistics.get("quantile")
            kind = f"{quantile:.0%} quantile of" if quantile else "mean"
            words = f"{kind} {name} {show(times.estimate(name, value))}"
        is_bare = name.endswith(("jobs", "stations")) or times.is_dated
        facts.append(f"{words} {'' if is_bare else result.scenario.time_unit or ''}".rstrip())
    if bound is not None and bound != value:
        facts.append(f"lower bound {show(times.metric(name, bound))}")
    for name, value, bound in result.objectives[1:]:
        if value is not None:
            say = times.estimate if result.intervals else times.metric
            facts.append(f"then {name} {show(say(name, value))}")
        if bound is not None and bound != value:
            facts.append(f"lower bound {show(times.metric(name, bound))}")
    if times.is_dated and not result.intervals and result.metrics["makespan"] is not None:
        facts.append(f"ends {times.instant(result.metrics['makespan'])}")
    if result.algorithm:
        facts.append(f"by {result.algorithm}")
    title = f"{printable(result.scenario.name)}: " if result.scenario.name else ""
    verdict = (str(result.status), "bold green" if result.feasible else "bold red")
    if concerns and result.feasible:
        verdict = (f"{verdict[0].replace('feasible', 'runs')}, but {concerns}", "bold yellow")
    return Text.assemble(title, verdict, *(f", {fact}" for fact in facts))


def _notes(result: "BaseResult[Any]", times: Times) -> Iterator[str]:
    if words := simulated(result._summary, lambda name, mean: show(times.estimate(name, mean))):
        yield words
    if words := long_waits(result._summary, result._subject.tables.get("waits", {})):
        yield words
    for key, words in _NOTES.items():
        if isinstance(value := result.statistics.get(key), int | float):
            metric = key if key == "kept" else result.objective.name
            yield words.format(show(times.estimate(metric, value, 3)))


def _moved(moved: Sequence[Row], title: str, times: Times, most: int) -> Table:
    shown = [
        {
            **row,
            "planned_machine": None
            if row["planned_machine"] == row["machine"]
            else row["planned_machine"],
            "planned_start": times.instant(row["planned_start"]),
            "start": times.instant(row["start"]),
            "delay": times.span(row["delay"]),
        }
        for row in moved[:most]
    ]
    return table([*shown, *moved[most:]], title, most, spare=["planned_start"])


def _loads(stations: Sequence[Row], *, with_states: bool) -> list[Row]:
    largest = max(station["load"] for station in stations) or 1
    states = ("working", "blocked", "down", "idle") if with_states else ()
    return [
        {
            "id": station["id"],
            "worker": station.get("worker"),
            "load": station["load"],
            "": "#" * int(_BAR_WIDTH * station["load"] / largest),
            **{state: f"{station[f'{state}_share']:.1%}" for state in states},
            "tasks": ", ".join(station["tasks"]),
        }
        for station in stations
    ]

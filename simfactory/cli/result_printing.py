"""Prints a result for people to read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from simfactory.cli.factory_printing import factory_grids
from simfactory.cli.printing import (
    REST,
    Row,
    Times,
    console,
    figure,
    print_reading,
    printable,
    show,
    table,
)
from simfactory.report.orders import with_label_columns
from simfactory.report.states import STATES_IN_ORDER, with_causes_of_stops
from simfactory.report.tables import Columns, records
from simfactory.report.wording import long_waits, percent, simulated

if TYPE_CHECKING:
    from simfactory.report.base_result import BaseResult

_ROWS_SHOWN = 20
_STATIONS_SHOWN = 60
_BAR_WIDTH = 12
_LABEL_LENGTH = 32
_QUANTILES = ("p10", "p50", "p90")
_VIOLATIONS_SHOWN = 50
_KNOCK_ONS_SHOWN = 3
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


def print_result(result: "BaseResult[Any]", written: Sequence[Path]) -> None:
    out, document, times = console(), result.to_dict(), Times(result._subject.timeline)
    out.print(_headline(result, times), soft_wrap=True)
    if result.message:
        out.print(printable(result.message), soft_wrap=True)
    out.print()
    _print_violations(out, result)
    if moved := document.get("moved"):
        out.print(_moved(moved, _MOVED_TITLES[document["command"]], times))
    if notes := list(_notes(result, times)):
        out.print(*notes)
    tables = result._subject.tables
    jobs = tables.get("jobs", {})
    if "replications" in document:
        _print_risk(out, document, tables, times)
    elif result.metrics["makespan"] is not None:
        metrics = [
            {"metric": times.heading(name), "value": times.metric(name, value)}
            for name, value in result.metrics.items()
            if value is not None
        ]
        out.print(table(metrics))
        if jobs:
            out.print(_latest_first(jobs, times))
            _print_machines(out, tables["machines"])
            run = ", as the plant runs it" * bool(result.violations)
            for grid in factory_grids(tables, times, run):
                out.print(grid)
    if streams := document.get("streams"):
        out.print(table([_stream(row, times) for row in streams], "Streams", _ROWS_SHOWN))
    if stations := document.get("stations"):
        loads = _loads(stations, with_states=document["command"] == "simulate")
        out.print(table(loads, "Stations", _STATIONS_SHOWN))
    print_reading(out, document["reading"])
    if written:
        names = ", ".join(path.name for path in written)
        out.print(printable(f"Wrote {names} to {written[0].parent}"), soft_wrap=True)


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
        facts.append(f"{len(result.violations):,} violation{'s' * (len(result.violations) > 1)}")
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
    verdict = (result.status, "bold green" if result.feasible else "bold red")
    return Text.assemble(title, verdict, *(f", {fact}" for fact in facts))


def _print_violations(out: Console, result: "BaseResult[Any]") -> None:
    for violation in result.violations[:_VIOLATIONS_SHOWN]:
        line = Text.assemble((violation.kind, "red"), ": ", printable(violation.message))
        out.print(line, soft_wrap=True)
        effects = [printable(each.message) for each in violation.knock_on[:_KNOCK_ONS_SHOWN]]
        if (more := len(violation.knock_on) - len(effects)) > 0:
            effects.append(f"{more:,} more operations are affected.")
        for effect in effects:
            out.print(Padding(Text(f"so {effect}", "dim"), (0, 0, 0, 4), expand=False))
    if (more := len(result.violations) - _VIOLATIONS_SHOWN) > 0:
        out.print(f"... and {more:,} more violations; {REST}")
    if result.violations:
        out.print()


def _notes(result: "BaseResult[Any]", times: Times) -> Iterator[str]:
    if words := simulated(result._summary, lambda name, mean: show(times.estimate(name, mean))):
        yield words
    if words := long_waits(result._summary, result._subject.tables.get("waits", {})):
        yield words
    for key, words in _NOTES.items():
        if isinstance(value := result.statistics.get(key), int | float):
            metric = key if key == "kept" else result.objective.name
            yield words.format(show(times.estimate(metric, value, 3)))


def _moved(moved: list[Row], title: str, times: Times) -> Table:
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
        for row in moved[:_ROWS_SHOWN]
    ]
    return table(shown + moved[_ROWS_SHOWN:], title, _ROWS_SHOWN, spare=["planned_start"])


def _print_risk(out: Console, document: Row, tables: Mapping[str, Columns], times: Times) -> None:
    runs, stuck = document["replications"], document["unfinished_replications"]
    if stuck:
        out.print(f"{stuck:,} of {runs:,} replications did not finish; the means leave them out.")
    if stuck == runs:
        return
    metrics = [
        {
            "metric": times.heading(name),
            "mean": times.estimate(name, mean),
            "95% interval": times.interval(name, *document["intervals"][name] or (None, None)),
            **{p: times.estimate(name, document["quantiles"][name][p]) for p in _QUANTILES},
        }
        for name, mean in document["metrics"].items()
        if mean is not None
    ]
    out.print(table(metrics, f"{runs:,} replications", spare=["p10", "p50"]))
    if jobs := tables.get("jobs"):
        out.print(_riskiest_first(jobs, times))
        _print_machines(out, tables["machines"])
        # The run that is kept of a study with deadlocks is one of those.
        for grid in () if stuck else factory_grids(tables, times, ", first replication"):
            out.print(grid)
    if document["bottleneck"]:
        out.print(printable(f"Bottleneck: {document['bottleneck']}"))


def _riskiest_first(jobs: Columns, times: Times) -> Table:
    def risk(job: Row) -> float:
        return 2 if job["on_time_probability"] is None else float(job["on_time_probability"])

    def instant(units: float | None) -> object:
        return times.instant(units if times.is_dated else figure(units))

    def cells(job: Row) -> Row:
        return {
            "due": instant(job["due"]),
            "on time": None if risk(job) > 1 else f"{risk(job):.1%}",
            "95% interval": None
            if risk(job) > 1
            else f"{job['on_time_low']:.1%} to {job['on_time_high']:.1%}",
            "completion p50": instant(job["completion_p50"]),
            "completion p90": instant(job["completion_p90"]),
        }

    return _job_table(sorted(records(jobs), key=risk), cells, ("95% interval", "completion p50"))


def _latest_first(jobs: Columns, times: Times) -> Table:
    """Where not all jobs fit, put those first that a planner would look for."""

    def cells(job: Row) -> Row:
        instants = {k: times.instant(job[k]) for k in ("release", "start", "completion", "due")}
        spans = {key: times.span(job[key]) for key in ("lateness", "waiting")}
        chance = job.get("on_time_probability")
        losses = {key: job.get(key) for key in ("good", "repeats")}
        return losses | instants | spans | {"on time": None if chance is None else percent(chance)}

    def urgency(job: Row) -> tuple[float, ...]:
        chance = job.get("on_time_probability")
        return -max(job["lateness"] or 0, 0), 2 if chance is None else chance, -job["completion"]

    rows = list(records(jobs))
    if len(rows) > _ROWS_SHOWN:
        rows.sort(key=urgency)
    return _job_table(rows, cells, ("release", "waiting", "start", "repeats"))


def _job_table(jobs: Sequence[Row], cells: Callable[[Row], Row], spare: Sequence[str]) -> Table:
    """Return the first jobs, each with what its order says and then its ``cells``."""
    shown = jobs[:_ROWS_SHOWN]
    figures = [cells(job) for job in shown]
    keys = [key for key in ("id", "product", "quantity", "labels") if key in shown[0]]
    orders = with_label_columns({key: [job[key] for job in shown] for key in keys}, figures[0])
    for name in orders.keys() - keys:
        orders[name] = [text and _shortened(text) for text in orders[name]]
    rows: list[Row] = [
        {**order, **own} for order, own in zip(records(orders), figures, strict=True)
    ]
    spare = [*spare, *reversed(list(orders)[1:])]
    return table([*rows, *jobs[_ROWS_SHOWN:]], "Jobs", _ROWS_SHOWN, spare=spare)


def _shortened(label: str) -> str:
    return label if len(label) <= _LABEL_LENGTH else f"{label[: _LABEL_LENGTH - 3]}..."


def _print_machines(out: Console, columns: Columns) -> None:
    columns = with_causes_of_stops(columns)
    machines, is_replicated = list(records(columns)), "critical_probability" in columns
    if is_replicated:
        machines.sort(key=lambda machine: -machine["critical_share"])
    elif len(machines) > _ROWS_SHOWN:
        machines.sort(key=lambda machine: (machine["idle"] is None, machine["idle"]))
    keys = {
        state: f"{state}_share"
        for state in STATES_IN_ORDER
        if state in ("working", "idle") or any(columns.get(f"{state}_share", ()))
    }
    if is_replicated:
        keys |= {"on critical path": "critical_probability", "share of it": "critical_share"}
    rows = [
        {"id": m["id"] + " (unlimited)" * m.get("unlimited", False)}
        | {name: None if m[key] is None else f"{m[key]:.1%}" for name, key in keys.items()}
        for m in machines
    ]
    out.print(table(rows, "Machines", _ROWS_SHOWN))


def _loads(stations: list[Row], *, with_states: bool) -> list[Row]:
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

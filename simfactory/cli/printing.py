"""Prints a result for people to read."""

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from simfactory.report.base_result import BaseResult

Row = Mapping[str, Any]

_ROWS_SHOWN = 20
_STATIONS_SHOWN = 60
_BAR_WIDTH = 12
_VIOLATIONS_SHOWN = 50
_KNOCK_ONS_SHOWN = 3
_MOVED_TITLES = {
    "validate": "Moved in the nearest runnable schedule",
    "simulate": "Started late",
    "reschedule": "Moved",
}
_NOTES = {
    "kept": "Operations done or running: {}.",
    "price": "The moves cost {}.",
    "without_replanning": "Letting the old schedule slip gives {}.",
    "planned": "With planned durations the objective is {}.",
    "deterministic_plan": "Under the same luck, the best plan for those durations gives {}.",
}
_REST = "--json and --out list all"


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means infeasible."""
        raise BrokenPipeError


def console() -> Console:
    """Return a console that takes users' text as text, never as markup."""
    out = _Console(markup=False, emoji=False, highlight=False)
    if not out.is_terminal:
        out.width = max(out.width, 160)
    return out


def printable(text: str) -> str:
    """Spell out control characters, which a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(ascii(c)[1:-1] if unicodedata.category(c) in ("Cc", "Cs") else c for c in text)


def table(rows: Sequence[Row], title: str | None = None, limit: int | None = None) -> Table:
    """Return the rows as a table, without the columns that are empty."""
    shown = rows[:limit]
    rest = f"{len(shown)} of {len(rows):,}; {_REST}" if len(shown) < len(rows) else None
    grid = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", caption=rest)
    grid.caption_justify = "left"
    names = [name for name in rows[0] if any(row[name] is not None for row in shown)]
    for name in names:
        is_text = any(isinstance(row[name], str) and row[name][-1:] != "%" for row in shown)
        grid.add_column(
            name.replace("_", " "), justify="left" if is_text else "right", overflow="fold"
        )
    for row in shown:
        grid.add_row(*(Text(printable(_show(row[name]))) for name in names))
    return grid


def print_result(result: "BaseResult[Any]", written: Sequence[Path]) -> None:
    out, document = console(), result.to_dict()
    out.print(_headline(result), soft_wrap=True)
    if result.message:
        out.print(printable(result.message), soft_wrap=True)
    out.print()
    _print_violations(out, result)
    if moved := document.get("moved"):
        for row in moved:
            if row["planned_machine"] == row["machine"]:
                row["planned_machine"] = None
        out.print(table(moved, _MOVED_TITLES[document["command"]], _ROWS_SHOWN))
    if notes := [k for k in _NOTES if result.statistics.get(k) is not None]:
        out.print(*(_NOTES[k].format(_show(figure(document["statistics"][k]))) for k in notes))
    if "replications" in document:
        _print_risk(out, document)
    elif result.metrics["makespan"] is not None:
        metrics = [{"metric": k, "value": v} for k, v in result.metrics.items() if v is not None]
        out.print(table(metrics))
        if "jobs" in document:
            out.print(table(_latest_first(document["jobs"]), "Jobs", _ROWS_SHOWN))
            out.print(table(_shares(document["machines"]), "Machines", _ROWS_SHOWN))
    if stations := document.get("stations"):
        loads = _loads(stations, with_states=document["command"] == "simulate")
        out.print(table(loads, "Stations", _STATIONS_SHOWN))
    if written:
        names = ", ".join(path.name for path in written)
        out.print(printable(f"Wrote {names} to {written[0].parent}"), soft_wrap=True)


def _headline(result: "BaseResult[Any]") -> Text:
    name, value, bound = result.objective
    facts = []
    if result.violations:
        facts.append(f"{len(result.violations):,} violation{'s' * (len(result.violations) > 1)}")
    if value is not None:
        if result.intervals:
            quantile = result.statistics.get("quantile")
            name, value = (
                f"{f'{quantile:.0%} quantile of' if quantile else 'mean'} {name}",
                figure(value),
            )
        unit = result.scenario.time_unit if not name.endswith(("jobs", "stations")) else None
        facts.append(f"{name} {_show(value)}{f' {unit}' if unit else ''}")
    if bound is not None and bound != value:
        facts.append(f"lower bound {_show(bound)}")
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
        out.print(f"... and {more:,} more violations; {_REST}")
    if result.violations:
        out.print()


def _print_risk(out: Console, document: Row) -> None:
    runs, stuck = document["replications"], document["unfinished_replications"]
    if stuck:
        out.print(f"{stuck:,} of {runs:,} replications did not finish; the means leave them out.")
    if stuck == runs:
        return
    metrics = [
        {
            "metric": name,
            "mean": figure(mean),
            "95% interval": span(*document["intervals"][name] or (None, None)),
            **{key: figure(document["quantiles"][name][key]) for key in ("p10", "p50", "p90")},
        }
        for name, mean in document["metrics"].items()
        if mean is not None
    ]
    out.print(table(metrics, f"{runs:,} replications"))
    if "jobs" in document:
        out.print(table(_riskiest_first(document["jobs"]), "Jobs", _ROWS_SHOWN))
        machines = sorted(document["machines"], key=lambda machine: -machine["critical_share"])
        out.print(table(_shares(machines), "Machines", _ROWS_SHOWN))
    if document["bottleneck"]:
        out.print(printable(f"Bottleneck: {document['bottleneck']}"))


def _riskiest_first(jobs: list[Row]) -> list[Row]:
    def risk(job: Row) -> float:
        return 2 if job["on_time_probability"] is None else float(job["on_time_probability"])

    return [
        {
            "id": job["id"],
            "due": figure(job["due"]),
            "on time": None if risk(job) > 1 else f"{risk(job):.1%}",
            "95% interval": None
            if risk(job) > 1
            else f"{job['on_time_low']:.1%} to {job['on_time_high']:.1%}",
            "completion p50": figure(job["completion_p50"]),
            "completion p90": figure(job["completion_p90"]),
        }
        for job in sorted(jobs, key=risk)
    ]


def figure(estimate: float | None) -> float | None:
    """Round an estimate to the digits that mean something."""
    if estimate is None:
        return None
    return round(estimate, 1) if abs(estimate) >= 100 else float(f"{estimate:.4g}")


def span(low: float | None, high: float | None) -> str | None:
    return None if low is None else f"{_show(figure(low))} to {_show(figure(high))}"


def _latest_first(jobs: list[Row]) -> list[Row]:
    """Where not all jobs fit, put those first that a planner would look for."""
    if len(jobs) <= _ROWS_SHOWN:
        return jobs
    return sorted(jobs, key=lambda job: (-max(job["lateness"] or 0, 0), -job["completion"]))


def _shares(machines: list[Row]) -> list[Row]:
    is_replicated = "critical_probability" in machines[0]
    if len(machines) > _ROWS_SHOWN and not is_replicated:
        machines = sorted(machines, key=lambda machine: machine["idle"])
    states = [name for name in machines[0] if f"{name}_share" in machines[0]]
    used = [s for s in states if s in ("working", "idle") or any(m[s] for m in machines)]
    columns = {state: f"{state}_share" for state in used}
    if is_replicated:
        columns |= {"on critical path": "critical_probability", "share of it": "critical_share"}
    return [{"id": m["id"]} | {k: f"{m[key]:.1%}" for k, key in columns.items()} for m in machines]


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


def _show(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-3 else f"{value:g}"
    return "" if value is None else str(value)

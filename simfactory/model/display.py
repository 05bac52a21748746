"""How scenarios, lines, schedules and assignments show themselves in a notebook."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from simfactory.model.assembly_fields import UncheckedLine
from simfactory.model.distribution import Distribution
from simfactory.model.lot import LotTime
from simfactory.model.objective import levels_of
from simfactory.model.scenario_fields import Job, Product, UncheckedScenario
from simfactory.model.time import plain

_ROWS_SHOWN = 15
_ITEMS_SHOWN = 8


class _Table(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    more: int


def scenario_html(scenario: UncheckedScenario) -> str:
    return _html(
        scenario,
        [
            scenario.time_unit and f"times in {scenario.time_unit}",
            f"objective {', then '.join(levels_of(scenario.objective))}",
        ],
        _table(scenario.machines, "machine", "group input_store output_store calendar"),
        *([_table(scenario.products, "product", "family", route=_steps)] * bool(scenario.products)),
        _table(scenario.jobs, "job", "product family due deadline", route=_route),
    )


def line_html(line: UncheckedLine) -> str:
    cycle = line.cycle_time and f"cycle time {_say(line.cycle_time)}"
    return _html(
        line,
        [line.time_unit and f"times in {line.time_unit}", cycle],
        _table(line.stations, "station", "store"),
        _table(line.tasks, "task", "time after"),
    )


def rows_html(rows: object, entries: Sequence[Any], columns: Sequence[str]) -> str:
    return _html(rows, [], _table(entries, None, " ".join(columns)))


def _steps(owner: Job | Product) -> str:
    return _say([f"{step.id} ({_say(step.machines)})" for step in owner.operations])


def _route(job: Job) -> str:
    steps = _steps(job) or "the product's"
    if job.quantity != 1:
        steps = f"{steps}, for {_say(job.quantity)} units"
    return steps if job.copies == 1 else f"{job.copies:,} copies of {steps}"


def _table(
    items: Sequence[Any], kind: str | None, fields: str, **derived: Callable[[Any], str]
) -> _Table:
    """Return the first items with their ids under ``kind``, and the columns that are in use."""
    shown = items[:_ROWS_SHOWN]
    columns = {kind: [item.id for item in shown]} if kind else {}
    columns |= {name: [_say(getattr(item, name)) for item in shown] for name in fields.split()}
    columns |= {name: list(map(say, shown)) for name, say in derived.items()}
    used = {name.replace("_", " "): cells for name, cells in columns.items() if any(cells)}
    rows = [list(row) for row in zip(*used.values(), strict=True)]
    return _Table(list(used), rows, len(items) - len(shown))


def _say(value: object) -> str:
    match value:
        case None:
            return ""
        case datetime():
            return value.isoformat(" ", "seconds" if value.second else "minutes")
        case Distribution():
            return f"about {_say(value.planned)}"
        case LotTime():
            parts = {"setup {}": value.setup, "{}": value.fixed, "{} each": value.per_unit}
            return " + ".join(form.format(_say(time)) for form, time in parts.items() if time)
        case Fraction():
            return f"{plain(value):.10g}"
        case Mapping():
            return _say([f"{name}: {_say(time)}" for name, time in value.items()])
        case list() | tuple():
            return ", ".join(value[:_ITEMS_SHOWN]) + ", ..." * (len(value) > _ITEMS_SHOWN)
    return str(value)


def _html(item: object, facts: list[Any], *tables: _Table) -> str:
    import jinja2

    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    heading = "; ".join([repr(item)[1:-1], *filter(None, facts)])
    return str(template.render(heading=heading, tables=tables))

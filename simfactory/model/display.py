"""How scenarios, lines, schedules and assignments show themselves in a notebook."""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from simfactory.model.assembly_fields import UncheckedLine
from simfactory.model.distribution import Distribution
from simfactory.model.factory_fields import Maintenance, Receipt
from simfactory.model.lot import LotTime
from simfactory.model.objective import levels_of
from simfactory.model.scenario_fields import Job, Machine, Operation, Product, UncheckedScenario
from simfactory.model.time import plain

_ROWS_SHOWN = 15
_ITEMS_SHOWN = 8
_MACHINE_FIELDS = "group input_store output_store calendar maintenance"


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
        _table(scenario.machines, "machine", _MACHINE_FIELDS, takes=_takes),
        _table(scenario.crews, "crew", "size skills calendar"),
        _table(scenario.materials, "material", "stock receipts"),
        _table(scenario.products, "product", "family", route=_steps),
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


def rows_html(
    rows: object, entries: Sequence[Any], columns: Sequence[str], **derived: Callable[[Any], object]
) -> str:
    return _html(rows, [], _table(entries, None, " ".join(columns), **derived))


def counted(amounts: Mapping[str, Any]) -> str | None:
    """Return names as in ``welder, helper: 2``, which is how a table's cell has them."""
    cells = (
        name if count == 1 and ":" not in name else f"{name}: {_say(count)}"
        for name, count in amounts.items()
    )
    # Quotes keep a name such as "welder, late" in one piece.
    quoted = ('"' + c.replace('"', '""') + '"' if set(c) & set(',;"') else c for c in cells)
    return ", ".join(quoted) or None


def _takes(machine: Machine) -> str:
    if batch := machine.batch:
        least = f"{_say(batch.minimum)} to" if batch.minimum else "up to"
        return f"batches of {least} {_say(batch.capacity)}"
    return "any amount at once" * machine.unlimited


def _steps(owner: Job | Product) -> str:
    steps = _say([f"{step.id} ({_needs(step)})" for step in owner.operations])
    holds = (f"holds {h.crew} from {h.from_operation} to {h.to_operation}" for h in owner.holds)
    return "; ".join(filter(None, (steps, *holds)))


def _needs(step: Operation) -> str:
    others = {"by": step.crews, "consumes": step.consumes, "produces": step.produces}
    words = (f"{name} {counted(amounts)}" for name, amounts in others.items() if amounts)
    return "; ".join([_say(step.machines), *words])


def _route(job: Job) -> str:
    steps = _steps(job) or "the product's"
    if job.quantity != 1:
        steps = f"{steps}, for {_say(job.quantity)} units"
    return steps if job.copies == 1 else f"{job.copies:,} copies of {steps}"


def _table(
    items: Sequence[Any], kind: str | None, fields: str, **derived: Callable[[Any], object]
) -> _Table:
    """Return the first items with their ids under ``kind``, and the columns that are in use."""
    shown = items[:_ROWS_SHOWN]
    columns = {kind: [item.id for item in shown]} if kind else {}
    columns |= {name: [_say(getattr(item, name)) for item in shown] for name in fields.split()}
    columns |= {name: [_say(say(item)) for item in shown] for name, say in derived.items()}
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
        case Receipt():
            return f"{_say(value.quantity)} at {_say(value.time)}"
        case Maintenance():
            return f"{_say(value.duration)} every {_say(value.every)} ({value.clock})"
        case Fraction():
            return f"{plain(value):.10g}"
        case Mapping():
            return _say([f"{name}: {_say(time)}" for name, time in value.items()])
        case list() | tuple():
            return ", ".join(map(_say, value[:_ITEMS_SHOWN])) + ", ..." * (
                len(value) > _ITEMS_SHOWN
            )
    return str(value)


def _html(item: object, facts: list[Any], *tables: _Table) -> str:
    import jinja2

    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    heading = "; ".join([repr(item)[1:-1], *filter(None, facts)])
    return str(template.render(heading=heading, tables=tables))

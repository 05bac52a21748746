"""Prints a long run for people to read."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rich.text import Text

from simfactory.cli.printing import Amount, console, print_reading, print_written, printable, table

if TYPE_CHECKING:
    from simfactory.report.long_run_result import LongRunResult

_ROWS_IN_ALL = 20
_VISITS_SHOWN = 8
_VIOLATIONS_SHOWN = 5
_SPARE = ("Flow time, SD", "Completed", "Batch", "Off shift", "Machines", "Setup", "Idle", "Queue")


def print_long_run(result: "LongRunResult", written: Sequence[Path]) -> None:
    out, summary = console(), result._summary
    name = f"{printable(result.scenario.name)}: " if result.scenario.name else ""
    out.print(Text.assemble((name, "bold"), printable(", ".join(summary.facts()))), soft_wrap=True)
    lines = [("Infeasible: ", each.message) for each in result.violations[:_VIOLATIONS_SHOWN]]
    lines += [("Warning: ", text) for text in result.warnings]
    for label, text in [*lines, *(("", note) for note in result.notes)]:
        out.print(Text.assemble((label, "bold red"), printable(text)), soft_wrap=True)
    out.print()
    tables = list(summary.tables())
    most = _ROWS_IN_ALL // (len(tables) - 1)
    for place, (title, rows) in enumerate(tables):
        first = next(iter(rows[0]))
        cells = [{k: v if k == first else v and Amount(v) for k, v in r.items()} for r in rows]
        out.print(table(cells, title, most if place else None, spare=_SPARE))
    if (trace := summary.document.get("trace")) is not None:
        times = ("ready", "start", "finish")
        rows = [
            {k: row[k] for k in ("job", "operation", "machine")}
            | {k: Amount(summary.timeline.say_briefly(row[k])) for k in times}
            for row in trace[:_VISITS_SHOWN]
        ]
        rows += trace[_VISITS_SHOWN:]
        out.print(table(rows, "Trace", _VISITS_SHOWN) if rows else "Nothing starts within --trace.")
    print_reading(out, summary.document["reading"])
    print_written(out, written)

"""Sums up a result's batches, waits, tools and materials for the terminal."""

from collections.abc import Iterator, Mapping

from rich.table import Table

from simfactory.cli.printing import ROWS_SHOWN, Row, Times, table
from simfactory.report.factory_tables import grouped
from simfactory.report.tables import Columns, records


def factory_grids(tables: Mapping[str, Columns], times: Times, run: str = "") -> Iterator[Table]:
    """Yield the tables that have rows. ``run`` goes after each title, to say which run it shows."""
    batches, waits, holds, materials = (
        tables.get(key, {}) for key in ("batches", "waits", "holds", "materials")
    )
    ovens = [_fill(machine, rows) for machine, rows in grouped(batches, "machine").items()]
    limits = [_waited(step, rows, times) for step, rows in grouped(waits, "operation").items()]
    tools = [_held(tool, rows, times) for tool, rows in grouped(holds, "crew").items()]
    stocks: list[Row] = [
        row | {"lowest_at": times.instant(row["lowest_at"])} for row in records(materials)
    ]
    if len(stocks) > ROWS_SHOWN:
        stocks.sort(key=lambda row: (not row["consumed"], row["lowest"] / (row["consumed"] or 1)))
    limits.sort(key=lambda row: -row["too long"])
    grids = {"Batches": ovens, "Waits with a limit": limits, "Tools": tools, "Materials": stocks}
    for title, rows in grids.items():
        if rows:
            yield table(rows, title + run, ROWS_SHOWN, spare=["lowest_at"])


def _fill(machine: str, batches: list[Row]) -> Row:
    fills = [batch["fill"] for batch in batches]
    return {
        "machine": machine,
        "batches": len(batches),
        "lots": sum(len(batch["jobs"]) for batch in batches),
        "mean fill": f"{sum(fills) / len(fills):.1%}",
        "lowest fill": f"{min(fills):.1%}",
    }


def _waited(operation: str, waits: list[Row], times: Times) -> Row:
    lengths = [wait["wait"] for wait in waits]
    return {
        "before": operation,
        "waits": len(waits),
        "shortest": times.span(min(lengths)),
        "longest": times.span(max(lengths)),
        "too long": sum(wait["excess"] > 0 for wait in waits),
    }


def _held(tool: str, holds: list[Row], times: Times) -> Row:
    lengths = [hold["end"] - hold["start"] for hold in holds]
    return {
        "tool": tool,
        "holds": len(holds),
        "mean length": times.span(round(sum(lengths) / len(lengths), 2)),
        "longest": times.span(max(lengths)),
    }

"""Prints tables and text for people to read."""

import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from simfactory.report.readings import Readings
    from simfactory.report.timeline import Timeline

Row = Mapping[str, Any]

REST = "--json and --out list all"
ROWS_SHOWN = 20


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would exit with status 1, which here means infeasible."""
        raise BrokenPipeError


class Amount(str):
    """A span that is spelt out, and lines up on the right as numbers do."""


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


def table(
    rows: Sequence[Row],
    title: str | None = None,
    limit: int | None = None,
    *,
    spare: Sequence[str] = (),
) -> Table:
    """Return the rows as a table, without the columns that are empty.

    A table that is too wide is set closer, and then loses ``spare`` columns, in their order.
    """
    shown, room = rows[:limit], console().width
    names = [name for name in rows[0] if any(row[name] is not None for row in shown)]
    headings = {name: printable(name.replace("_", " ")) for name in names}
    cells = {name: [printable(show(row[name])) for row in shown] for name in names}
    needs = {name: max(map(cell_len, [headings[name], *cells[name]])) for name in names}
    is_close = sum(need + 3 for need in needs.values()) + 1 > room
    widths = _fitted(headings, cells, spare, room) if is_close else needs
    left_out = [headings[name] for name in names if name not in widths]
    omissions = [f"{len(shown)} of {len(rows):,}"] * (len(shown) < len(rows))
    omissions += [f"no room for {', '.join(left_out)}"] * bool(left_out)
    grid = Table(
        box=box.SIMPLE_HEAD,
        title=title,
        title_justify="left",
        caption="; ".join([*omissions, REST]) if omissions else None,
        caption_justify="left",
        padding=(0, 1, 0, 0) if is_close else (0, 1),
        pad_edge=not is_close,
    )
    fits = is_close and _close_width(widths) <= room
    for name, width in widths.items():
        is_text = any(type(row[name]) is str and row[name][-1:] != "%" for row in shown)
        justify: Any = "left" if is_text else "right"
        grid.add_column(
            headings[name], justify=justify, overflow="fold", width=width if fits else None
        )
    for texts in zip(*(cells[name] for name in widths), strict=True):
        grid.add_row(*map(Text, texts))
    return grid


def _fitted(
    headings: Mapping[str, str], cells: Mapping[str, list[str]], spare: Sequence[str], room: int
) -> dict[str, int]:
    """Return the widths of the columns that stay. A heading is broken only where it must be."""
    widths = {name: max(map(cell_len, [*headings[name].split(), *cells[name]])) for name in cells}
    for name in spare:
        if _close_width(widths) > room:
            widths.pop(name, None)
    for name, width in widths.items():
        if 0 < cell_len(headings[name]) - width <= room - _close_width(widths):
            widths[name] = cell_len(headings[name])
    return widths


def _close_width(widths: Mapping[str, int]) -> int:
    return sum(width + 2 for width in widths.values())


def print_reading(out: Console, readings: "Readings") -> None:
    from simfactory.report.readings import brief_lines

    for line in brief_lines(readings):
        text = Text.assemble(("Read ", "bold"), printable(line))
        if out.is_terminal:
            first, *rest = text.wrap(out, out.width - 4)
            out.print(first, *(Text("    ") + more for more in rest), sep="\n")
        else:
            out.print(text, soft_wrap=True)


class Times:
    """Makes cells of times: dates and spans where the scenario has a start, else numbers."""

    def __init__(self, timeline: "Timeline") -> None:
        self.timeline = timeline
        self.is_dated = timeline.start is not None

    def instant(self, units: float | None) -> object:
        return self.timeline.say_briefly(units) if self.is_dated and units is not None else units

    def span(self, units: float | None) -> object:
        return Amount(self.timeline.span(units)) if self.is_dated and units is not None else units

    def moment(self, estimate: float | None) -> object:
        """Return an instant that may be a mean, with only the digits that mean something."""
        return self.instant(estimate if self.is_dated else _unless_whole(estimate))

    def length(self, estimate: float | None) -> object:
        """Return a span likewise."""
        if self.is_dated and estimate is not None:
            return Amount(self.timeline.rough_span(estimate))
        return _unless_whole(estimate)

    def words(self, estimate: float) -> str:
        return show(self.length(estimate))

    def metric(self, name: str, value: float | None, parts: int = 3) -> object:
        if not self.is_dated or value is None or not self.timeline.respells(name):
            return value
        return Amount(self.timeline.measure(name, value, parts))

    def estimate(self, name: str, value: float | None, parts: int = 2) -> object:
        """Return a metric's estimate with only the digits that mean something."""
        if self.is_dated and self.timeline.respells(name):
            return self.metric(name, value, parts)
        return figure(value)

    def interval(self, name: str, low: float | None, high: float | None) -> str | None:
        if low is None:
            return None
        # The ends of a narrow interval would look alike in days and hours.
        parts = 3 if low != high and self.estimate(name, low) == self.estimate(name, high) else 2
        return " to ".join(show(self.estimate(name, end, parts)) for end in (low, high))

    def heading(self, metric: str) -> str:
        return f"{metric} {self.timeline.unit_of(metric)}".strip() if self.is_dated else metric


def figure(estimate: float | None) -> float | None:
    """Round an estimate to the digits that mean something."""
    if estimate is None:
        return None
    return round(estimate, 1) if abs(estimate) >= 100 else float(f"{estimate:.4g}")


def _unless_whole(estimate: float | None) -> float | None:
    return figure(estimate) if isinstance(estimate, float) else estimate


def show(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}".rstrip("0").rstrip(".") if abs(value) >= 1e-3 else f"{value:g}"
    return "" if value is None else str(value)


def print_written(out: Console, written: Sequence[Path]) -> None:
    """Name the files, and end with the report to open."""
    if written:
        names = ", ".join(path.name for path in written)
        out.print(printable(f"Wrote {names} to {written[0].parent}"), soft_wrap=True)
    for report in (path for path in written if path.suffix == ".html"):
        out.print(printable(f"Open {report}"), style="bold", soft_wrap=True)

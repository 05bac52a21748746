"""A long run's chart, report and workbook."""

from collections.abc import Iterator, Mapping
from typing import Any

from simfactory.formats.workbooks.writer import Page
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart
from simfactory.report.long_run_summary import LongSummary
from simfactory.report.page.document import Heading, notebook_html, page_html
from simfactory.report.page.headline import Tile, Verdict
from simfactory.report.page.listings import Listing
from simfactory.report.tables import Columns
from simfactory.report.wording import count

_TILES = ("throughput", "mean_flow_time", "mean_wip", "on_time_share", "yield")
_ROWS_IN_A_NOTEBOOK = 8
_FACTS = ("scenario", "status", "algorithm", "seed", "time_unit", "start", "until", "warm_up")
# A backlog that is so many times the work in progress would flatten it on one axis.
_TOWERING = 10


def wip_chart(summary: LongSummary, wip: Columns) -> Chart:
    timeline, document = summary.timeline, summary.document
    x = chart.instants(timeline, [*wip["begin"], wip["end"][-1]])
    lines = {"In the plant": ("wip", chart.BLUE), "Waiting outside": ("backlog", chart.ORANGE)}
    data = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": name,
            "x": x,
            "y": [*wip[key], wip[key][-1]],
            "line": {"color": colour, "width": 1.5, "shape": "hv"},
            "visible": max(wip[key]) <= _TOWERING * max(1, *wip["wip"]) or "legendonly",
        }
        for name, (key, colour) in lines.items()
        if key == "wip" or any(wip[key])
    ]
    begin, end = chart.instants(timeline, [0, document["warm_up"]])
    band = {"type": "rect", "x0": begin, "x1": end, "yref": "paper", "y0": 0, "y1": 1}
    band |= {"fillcolor": chart.GRID, "opacity": 0.7, "layer": "below", "line": {"width": 0}}
    band |= {"name": "Warm-up", "showlegend": True}
    layout = chart.layout(
        320,
        chart.time_axis(timeline),
        {"rangemode": "tozero", **chart.titled("Lots")},
        shapes=[band] * bool(document["warm_up"]),
        showlegend=True,
    )
    note = f"The mean number of lots in each of {count(len(x) - 1, 'period')}"
    note += f", over {document['replications']:,} replications." * (not document["batches"]) or "."
    note += " The figures leave out the grey warm-up." * bool(document["warm_up"])
    return Chart("Work in progress", note, data, layout)


def summary_html(summary: LongSummary) -> str:
    return notebook_html(_heading(summary), _listings(summary, _ROWS_IN_A_NOTEBOOK))


def report_html(summary: LongSummary, wip: Columns) -> bytes:
    drawn, reading = wip_chart(summary, wip), summary.document["reading"]
    return page_html(_heading(summary), [drawn], _listings(summary, None), reading=reading)


def _heading(summary: LongSummary) -> Heading:
    document, violations = summary.document, summary.document["violations"]
    tiles = [
        Tile(summary.title(k), summary.say(k, value), summary.unit(k), summary.interval(k) or "")
        for k, value in summary.metrics()
        if k in _TILES
    ]
    name = document["scenario"] or "Long run"
    return Heading(name, summary.facts(), _verdict(document), tiles, violations, len(violations))


def _listings(summary: LongSummary, most_rows: int | None) -> list[Listing]:
    return [
        Listing(
            title,
            f"The first {len(shown)} of {len(rows):,}." * (len(shown) < len(rows)),
            list(rows[0]),
            [bool(k) for k in range(len(rows[0]))],
            [[cell or "" for cell in row.values()] for row in shown],
        )
        # In a notebook, the tiles stand for the plant's table.
        for title, rows in list(summary.tables())[bool(most_rows) :]
        for shown in [rows[:most_rows]]
    ]


def _verdict(document: Mapping[str, Any]) -> Verdict:
    details = [*document["warnings"], *document["notes"]]
    if document["violations"]:
        is_ring = any(each["kind"] == "deadlock" for each in document["violations"])
        return Verdict(
            "bad", "The plant deadlocks" if is_ring else "The run has violations", details
        )
    if document["overloaded"]:
        return Verdict("bad", "The plant is overloaded", details)
    if document["warnings"]:
        return Verdict("bad", "Read the figures with care", details)
    return Verdict("good", "The run gives no cause for a warning", details)


def workbook_pages(document: Mapping[str, Any], tables: Mapping[str, Columns]) -> Iterator[Page]:
    intervals = document["intervals"]
    facts = [(name, document[name]) for name in (*_FACTS, "replications")]
    facts += document["metrics"].items()
    facts += [(each["kind"], each["message"]) for each in document["violations"]]
    facts += [(key[:-1], text) for key in ("warnings", "notes") for text in document[key]]
    rows = [(k, v, *(intervals.get(k) or (None, None))) for k, v in facts if v is not None]
    yield Page("summary", ("figure", "value", "95% low", "95% high"), rows)
    for name, columns in tables.items():
        if any(columns.values()):
            yield Page(name, list(columns), list(zip(*columns.values(), strict=True)))

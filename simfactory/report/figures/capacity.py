"""Load against capacity, and how full the batches were."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from simfactory.analysis.metrics.loads import BatchLoad, batch_loads
from simfactory.model.errors import InputError
from simfactory.report.capacity import Centre, centres, in_hours, periods
from simfactory.report.factory_tables import grouped
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec
from simfactory.report.figures.panels import STEPS_DRAWN, Panel, panel_chart
from simfactory.report.subject import Subject
from simfactory.report.timeline import Timeline
from simfactory.report.wording import number, percent

_CENTRES_SHOWN, _SIDE_BY_SIDE = 6, 3
_TICKS_IN_A_LINE = 18
_OVENS_SHOWN = 8
_PANEL_HEIGHT, _HEADING_HEIGHT, _AXIS_HEIGHT = 200, 26, 36
_WAITING_COLOUR = "#F7DFAE"
_FIGURES = {
    "capacity": "Capacity",
    "load": "Load",
    "waiting": "Left waiting",
    "due_work": "Work due",
    "shortfall": "Shortfall",
}


def capacity_chart(subject: Subject) -> Chart:
    trace, table, timeline = subject.run(), subject.tables["capacity"], subject.timeline
    if not (ranked := [centre for centre in centres(table) if centre.load]):
        raise InputError("no machine with a limited capacity did any work, so there is no load")
    shown, rows = ranked[:_CENTRES_SHOWN], grouped(table, "work_centre")
    columns = 2 if len(shown) == 4 else min(_SIDE_BY_SIDE, len(shown))
    lines, unit = -(-len(shown) // columns), in_hours(timeline.clock)[1]
    period = periods(trace.shop.clock, trace.end)[0]
    starts = [row["start"] for row in rows[shown[0].id]]
    ticks = list(range(0, len(starts), -(-len(starts) * columns // _TICKS_IN_A_LINE)))
    axis: Spec = {"showgrid": False, "tickangle": 0, "range": [-0.5, len(starts) - 0.5]}
    names = [_period_name(starts[k], period, timeline) for k in ticks]
    axis |= {"tickvals": ticks, "ticktext": names}
    layout = chart.layout(50 + _PANEL_HEIGHT * lines, axis, {}, barmode="overlay")
    layout |= {"annotations": [], "showlegend": True, "margin": layout["margin"] | {"b": 8}}
    x_axis, y_axis, data = layout["xaxis"], layout["yaxis"], []
    for k, centre in enumerate(shown):
        (line, column), suffix = divmod(k, columns), str(k + 1) if k else ""
        down = (line + 1 - _AXIS_HEIGHT / _PANEL_HEIGHT, line + _HEADING_HEIGHT / _PANEL_HEIGHT)
        across = [column / columns + 0.035 * bool(column), (column + 1) / columns]
        layout[f"xaxis{suffix}"] = x_axis | {"domain": across, "anchor": f"y{suffix}"}
        layout[f"yaxis{suffix}"] = y_axis | {
            "domain": [1 - each / lines for each in down],
            "anchor": f"x{suffix}",
            "rangemode": "tozero",
            "fixedrange": True,
            **({} if column else chart.titled("Machine time", unit)),
        }
        layout["annotations"].append(
            {"text": _heading(centre), "showarrow": False}
            | {"xref": f"x{suffix} domain", "x": 0, "xanchor": "left"}
            | {"yref": f"y{suffix} domain", "y": 1, "yanchor": "bottom"}
        )
        for spec in _panel(rows[centre.id], timeline):
            place = {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}
            data.append(spec | place | {"legendgroup": spec["name"], "showlegend": not k})
    note = "Work that was ready, but not begun at the period's end, stands on top of the load. "
    if shown[0].shortfall is not None:
        note += "Work due above the line must be done sooner. "
    if any(centre.shortfall for centre in shown):
        note += "A shortfall is work that is due and does not fit, carried forward until it does. "
    if len(shown) < len(ranked):
        note += f"These are the {len(shown)} tightest of {len(ranked):,} work centres. "
    return Chart(f"Load against capacity, by {period}", note + subject.run_note(), data, layout)


def _period_name(start: float, period: str, timeline: Timeline) -> str:
    if timeline.start and (moment := timeline.clock.moment(start)):
        day = f"{moment.day} {moment:%b}"
        names = {"period": f"{moment:{timeline.time_format}}", "hour": f"{moment:%H:%M}"}
        names |= {"day": f"{moment:%a}<br>{day}"}
        return names.get(period, f"{day}<br>{moment.year}")
    return number(start)


def _heading(centre: Centre) -> str:
    copies = f" \N{MULTIPLICATION SIGN}{centre.machines}" * (centre.machines > 1)
    share = chart.literal(percent(centre.utilisation))
    return f"<b>{chart.label(centre.id)}</b>{copies}: {share} of its capacity"


def _panel(rows: list[dict[str, Any]], timeline: Timeline) -> Iterator[Spec]:
    scale, unit = in_hours(timeline.clock)
    known = [key for key in _FIGURES if rows[0][key] is not None]
    values = {key: [row[key] * scale for row in rows] for key in known}
    middle = list(range(len(rows)))
    hover = [
        f"<b>From {timeline.say(row['start'])}</b>"
        + "".join(f"<br>{_FIGURES[key]}: {number(values[key][k])} {unit}" for key in known)
        for k, row in enumerate(rows)
    ]
    bar = {"type": "bar", "x": middle, "width": 0.8, "hovertext": hover, "hoverinfo": "text"}
    yield bar | {"name": "Load", "y": values["load"], "marker": {"color": chart.SKY}}
    waiting = {"y": values["waiting"], "base": values["load"], "marker": {"color": _WAITING_COLOUR}}
    yield bar | {"name": "Left waiting"} | waiting
    yield {
        "type": "scatter",
        "mode": "lines",
        "name": "Capacity",
        "x": [k - 0.5 for k in range(len(rows) + 1)],
        "y": [*values["capacity"], values["capacity"][-1]],
        "line": {"shape": "hv", "color": chart.INK, "width": 1.5},
        "hoverinfo": "skip",
    }
    if "due_work" in values:
        due = [each or None for each in values["due_work"]]
        rim = {"color": chart.INK, "width": 1}
        look = {"symbol": "diamond", "size": 7, "color": "white", "line": rim}
        yield chart.markers("Work due", middle, due, hover, **look)
    if any(short := values.get("shortfall", [])):
        look = {"marker": {"color": chart.VERMILION}, "width": 0.35}
        yield bar | look | {"name": "Shortfall", "y": short, "base": values["capacity"]}


def batch_chart(subject: Subject) -> Chart:
    trace, by_machine = subject.run(), dict[int, list[BatchLoad]]()
    for batch in batch_loads(trace):
        by_machine.setdefault(batch.machine, []).append(batch)
    if not by_machine:
        raise InputError("this run has no batches")
    panels = []
    for machine in sorted(sorted(by_machine, key=lambda k: -len(by_machine[k]))[:_OVENS_SHOWN]):
        firsts = [batch.rows[0] for batch in by_machine[machine]]
        fills = np.array([batch.fill for batch in by_machine[machine]])
        time = np.append(0, np.column_stack([trace.start[firsts], trace.finish[firsts]]))
        level = np.append(0, np.column_stack([np.round(100 * fills), 0 * fills]))
        name, batches = chart.label(trace.shop.machines[machine].id), len(firsts)
        mean = chart.literal(percent(float(fills.mean())))
        heading = f"<b>{name}</b>: {batches:,} batch{'es' * (batches > 1)}, {mean} full on average"
        panels.append(Panel(heading, time, level, max(100, level.max()), False))
    note = f"Each batch's load, in percent of its capacity. {subject.run_note()}"
    if len(panels) < len(by_machine):
        note += f"These are the {len(panels)} of {len(by_machine):,} machines with most batches. "
    if any(len(panel.time) > STEPS_DRAWN for panel in panels):
        note += "Where batches are too close to draw, the fullest is shown."
    return Chart("How full the batches were", note, *panel_chart(subject, panels, np.maximum))

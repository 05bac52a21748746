"""An assembly line's station loads and its precedence graph."""

from typing import Any

from simfactory.model.assembly import AssemblyLine
from simfactory.model.distribution import planned
from simfactory.model.errors import InputError
from simfactory.model.line import Line, line_of
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec, literal
from simfactory.report.subject import VIOLATIONS_LISTED, Subject
from simfactory.report.tables import records
from simfactory.report.wording import number

_TASKS_NAMED = 80
_TASKS_DRAWN = 2000
_STATIONS_NAMED = 40
_COLOURS = (chart.SKY, chart.ORANGE, chart.GREEN, chart.YELLOW, chart.PURPLE)


def loads(subject: Subject, scenario: AssemblyLine) -> Chart:
    subject.run()
    stations = list(records(subject.tables["stations"]))
    largest = max(station["load"] for station in stations)
    required = None if scenario.cycle_time is None else float(planned(scenario.cycle_time))
    cycle = required or subject.summary.metrics["cycle_time"] or largest
    names = [
        chart.label(each["id"])
        + (f"<br>{chart.label(each['worker'])}" if each.get("worker") else "")
        for each in stations
    ]
    data: list[Spec] = [
        _stacked_tasks(line_of(scenario), stations, cycle),
        {
            "type": "scatter",
            "mode": "lines",
            "name": f"{'Required cycle' if required else 'Cycle'} time: {number(cycle)}",
            "x": [-0.5, len(stations) - 0.5],
            "y": [cycle, cycle],
            "line": {"dash": "dash", "color": chart.INK, "width": 1.5},
            "hoverinfo": "skip",
        },
    ]
    place = {each["id"]: k for k, each in enumerate(stations)}
    listed = enumerate(subject.summary.violations[:VIOLATIONS_LISTED], 1)
    if found := [(n, v) for n, v in listed if v.operation is None and v.machine in place]:
        x = [place[violation.machine] for _, violation in found]
        data.append(chart.violation_marks(found, x, [stations[k]["load"] + largest / 8 for k in x]))
    ticks = range(0, len(names), -(-len(names) // _STATIONS_NAMED))
    xaxis = {"tickvals": list(ticks), "ticktext": [names[k] for k in ticks], "showgrid": False}
    layout = chart.layout(420, xaxis, chart.titled("Load", scenario.time_unit), showlegend=True)
    layout |= {"barmode": "overlay", "uniformtext": {"mode": "hide", "minsize": 9}}
    layout["annotations"] = [
        {"x": k, "y": each["load"], "text": f"<b>{number(each['load'])}</b>", "showarrow": False}
        | {"yanchor": "bottom", "bgcolor": "white", "borderpad": 0, "yshift": 2}
        for k, each in enumerate(stations if len(stations) <= _STATIONS_NAMED else ())
    ]
    note = "Each station's tasks on one unit, from the bottom in the order of work. "
    note += "Those that end after the cycle time are orange." * (largest > cycle)
    return Chart("Station loads", note, data, layout)


def _stacked_tasks(line: Line, stations: list[dict[str, Any]], cycle: float) -> Spec:
    position = {task.id: k for k, task in enumerate(line.scenario.tasks)}
    workers = {name: k for k, name in enumerate(line.scenario.workers)}
    bars = []
    for place, station in enumerate(stations):
        column, done = 0 if line.is_uniform else workers.get(station.get("worker", ""), place), 0
        for task in station["tasks"]:
            time = int(line.times[position[task], column])
            begin, length, end = (line.clock.plain(each) for each in (done, time, done + time))
            hover = f"<b>{literal(task)}</b> at {literal(station['id'])}<br>takes {number(length)}"
            hover += f" of {number(station['load'])}"
            colour = chart.ORANGE if end > cycle else chart.SKY
            bars.append((place, begin, length, chart.two_lines(task), hover, colour))
            done += time
    x, base, y, text, hovers, colours = ([bar[k] for bar in bars] for k in range(6))
    return {
        "type": "bar",
        "name": "Task",
        "showlegend": False,
        **{"x": x, "base": base, "y": y, "text": text, "hovertext": hovers, "hoverinfo": "text"},
        **chart.text_inside(11, is_shown=len(stations) <= _STATIONS_NAMED),
        "marker": {"color": colours, "line": {"color": "white", "width": 1}},
    }


def precedence(subject: Subject, scenario: AssemblyLine) -> Chart:
    tasks = [task.id for task in scenario.tasks]
    if len(tasks) > _TASKS_DRAWN:
        raise InputError(f"the line has {len(tasks):,} tasks; a graph can show {_TASKS_DRAWN:,}")
    line = line_of(scenario)
    x, y = _layers(line)
    is_named = len(tasks) <= _TASKS_NAMED
    size = 30 if is_named else 9
    stations = list(records(subject.tables["stations"]))
    place = {task: k for k, station in enumerate(stations) for task in station["tasks"]}
    at = [stations[place[task]]["id"] if task in place else None for task in tasks]
    hover = [
        f"<b>{literal(task)}</b><br>{f'at {literal(station)}' if station else 'not done'}"
        for task, station in zip(tasks, at, strict=True)
    ]
    colours = [_COLOURS[place[t] % len(_COLOURS)] if t in place else "white" for t in tasks]
    rim = {"color": chart.MUTED, "width": 1}
    nodes = chart.markers("Task", x, y, hover, size=size, color=colours, line=rim)
    data = [_arrows(line, x, y, size), nodes]
    if is_named:
        inside = [str(place[task] + 1) if task in place else "" for task in tasks]
        nodes |= {"mode": "markers+text", "text": inside, "textfont": {"size": 10}}
        below = {"text": list(map(chart.two_lines, tasks)), "textposition": "bottom center"}
        data.append(nodes | below | {"marker": {"size": size - 6, "opacity": 0}, "name": "Name"})
    position = {task: k for k, task in enumerate(tasks)}
    listed = enumerate(subject.summary.violations[:VIOLATIONS_LISTED], 1)
    if found := [(n, each) for n, each in listed if each.operation in position]:
        marked = [position[each.operation or ""] for _, each in found]
        data.append(
            chart.violation_marks(found, [x[k] for k in marked], [y[k] - 0.3 for k in marked])
        )
    rows = max(y) - min(y) + 1
    layout = chart.layout(
        int(min(900, 100 + 76 * rows)),
        {"visible": False, "range": [-0.5, max(x) + 0.5]},
        {"visible": False, "range": [max(y) + 0.8, min(y) - 0.6]},
        showlegend=False,
    )
    layout["margin"] |= {"t": 8, "b": 8}
    note = "Each arrow leads to a task that must come later. "
    note += "Numbers count the stations along the line." * (is_named and bool(stations))
    return Chart("Precedence graph", note, data, layout)


def _layers(line: Line) -> tuple[list[int], list[float]]:
    """Put each task right of its predecessors, and in its column near their mean height."""
    x, y = [0] * len(line.after), [0.0] * len(line.after)
    columns: dict[int, list[int]] = {}
    for task in line.order:
        x[task] = max((x[earlier] + 1 for earlier in line.after[task]), default=0)
        columns.setdefault(x[task], []).append(task)
    for depth, column in sorted(columns.items()):
        column.sort(key=lambda k: sum(y[e] for e in line.after[k]) / max(1, len(line.after[k])))
        for row, task in enumerate(column):
            # The stagger keeps an arrow that skips a column from running through a task.
            y[task] = row - (len(column) - 1) / 2 + 0.2 * (depth % 2)
    return x, y


def _arrows(line: Line, x: list[int], y: list[float], node_size: int) -> Spec:
    edges = [(earlier, task) for task, before in enumerate(line.after) for earlier in before]
    head = {"symbol": "arrow", "angleref": "previous", "standoff": node_size / 2}
    has_heads = len(edges) <= 1000
    return {
        "type": "scatter",
        "mode": "lines+markers" if has_heads else "lines",
        "x": [value for a, b in edges for value in (x[a], x[b], None)],
        "y": [value for a, b in edges for value in (y[a], y[b], None)],
        "line": {"color": "#B4BDC8", "width": 1},
        "marker": head | {"size": [0, 9, 0] * len(edges), "color": chart.MUTED},
        "hoverinfo": "skip",
    }

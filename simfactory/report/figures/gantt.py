"""The Gantt chart, by machine or by job."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simfactory.analysis.activities import batches, label, steps_of
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import Stretches
from simfactory.model.errors import InputError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import BLOCKED, SETUP, STATES, WORKING
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec, literal
from simfactory.report.orders import order_columns, with_label_columns
from simfactory.report.subject import OPERATIONS_DRAWN, VIOLATIONS_LISTED, Subject
from simfactory.report.tables import records
from simfactory.report.wording import title

_ROW_HEIGHT = 38
_MOST_HEIGHT = 1200
_ROWS_IN_VIEW = 50
_BARS_LABELLED = 1500
_VALUE_LENGTH = 60
_ORDER_LINES = 8


def gantt(subject: Subject, by: str) -> Chart:
    if by not in ("machine", "job"):
        raise InputError(f"by is {by!r}; expected 'machine' or 'job'")
    whole = Gantt(subject, by).chart()
    if (rows := len(whole.layout["yaxis"]["tickvals"])) <= _ROWS_IN_VIEW:
        return whole
    whole.layout["yaxis"]["range"] = [_ROWS_IN_VIEW - 0.5, -0.5]
    return whole._replace(note=f"{whole.note}Pan down for the rest of the {rows:,} rows.")


class Gantt:
    def __init__(self, subject: Subject, by: str) -> None:
        self._by, self._by_job = by, by == "job"
        self._subject, self._timeline = subject, subject.timeline
        self._trace = trace = subject.run()
        self._shop = shop = trace.shop
        self._is_whole = subject.drawn_until == trace.end
        self._steps = steps_of(shop, trace.operation)
        self._job_of = np.array([step.job for step in self._steps])
        self._batches = batches(trace.batch, trace.order)
        bars = _with_paused_work(subject)
        self._bars = bars = self._for_each_part(bars) if self._by_job else bars
        unit = shop.clock.ticks_per_unit
        self._begin = np.array(chart.instants(self._timeline, bars.begin / unit), object)
        self._length = np.array(chart.lengths(self._timeline, bars.begin / unit, bars.end / unit))
        path = [] if subject.is_line else critical_path(trace)
        is_on_path = np.isin(trace.batch, trace.batch[path])
        self._is_critical = is_on_path[bars.row] & (bars.state == WORKING)
        self._hover = self._hovers(bars.row.tolist(), bars.machine.tolist())

    def _for_each_part(self, bars: Stretches) -> Stretches:
        """Repeat the bars of a batch for each of its rows, as long as that part is there."""
        parts = [self._batches.get(row, [row]) for row in bars.row.tolist()]
        bars = Stretches(*(column.repeat([len(rows) for rows in parts]) for column in bars))
        row = np.array([row for rows in parts for row in rows], np.int64)
        left = self._trace.departure[row]
        end = np.where((bars.state == BLOCKED) & (left != NOTHING), left, bars.end)
        bars = bars._replace(row=row, end=np.minimum(end, bars.end))
        return Stretches(*(column[bars.end > bars.begin] for column in bars))

    def _hovers(self, rows: list[int], machines: list[int]) -> NDArray[np.object_]:
        places = [literal(machine.id) for machine in self._shop.machines]
        pairs = zip(rows, machines, strict=True)
        return np.array([self._tooltip(row, places[m]) for row, m in pairs], object)

    def _tooltip(self, row: int, place: str) -> str:
        if row == NOTHING:
            return place
        if row in self._batches and not self._by_job:
            parts = [literal(label(self._trace, k)) for k in self._batches[row]]
            shown = parts[:_ORDER_LINES] + ["…"] * (len(parts) > _ORDER_LINES)
            return "<br>".join([f"Batch of {len(parts)} on {place}", *shown])
        order = self._orders.get(self._job_of[row], "")
        return f"{literal(label(self._trace, row))} on {place}{order}"

    @cached_property
    def _orders(self) -> dict[int, str]:
        """For each job, its product, quantity and labels as further lines of a tooltip."""
        shop = self._shop
        drawn = np.unique(self._job_of[self._bars.row]).tolist()
        columns = with_label_columns(order_columns(shop, drawn))
        tooltips = {}
        for job, order in zip(drawn, records(columns), strict=False):
            lines = [
                f"<br>{chart.label(name)}: {chart.label(str(value), _VALUE_LENGTH)}"
                for name, value in order.items()
                if value is not None
            ]
            tooltips[job] = (
                f"<span style='font-weight:normal'>{''.join(lines[:_ORDER_LINES])}</span>"
            )
        return tooltips

    def chart(self) -> Chart:
        subject, shop, by, by_job = self._subject, self._shop, self._by, self._by_job
        rows = self._job_rows() if by_job else list(range(len(shop.machines)))
        names = [(shop.jobs if by_job else shop.machines)[k].id for k in rows]
        row_of = np.full(len(shop.jobs if by_job else shop.machines), NOTHING)
        row_of[rows] = np.arange(len(rows))
        dates = list(self._due_dates(row_of if by_job else None))
        data = [
            *self._states(row_of, by_job),
            *self._instant_work(row_of, by_job),
            *self._pins(row_of, by_job),
            *dates,
            *self._violations(names, by_job),
        ]
        names += ["Due dates"] if dates and not by_job else []
        layout = chart.layout(
            min(_MOST_HEIGHT, 90 + _ROW_HEIGHT * max(2, len(names))),
            chart.time_axis(self._timeline) | {"range": self._range()},
            chart.row_axis(names),
            barmode="overlay",
            uniformtext={"mode": "hide", "minsize": 9},
            showlegend=True,
        )
        kind = {"machine": "station", "job": "unit"}[by] if subject.is_line else by
        note = subject.run_note() + subject.cut_note() + subject.clock_note()
        if subject.summary.violations and not subject.is_line:
            note += "The bars show what the plant really does with this schedule. "
        return Chart(f"Schedule by {kind}", note, data, layout)

    def _job_rows(self) -> list[int]:
        """Return all jobs, or in a chart that is cut short those that it has something on."""
        if self._is_whole:
            return list(range(len(self._shop.jobs)))
        faulty = {each.job for each in self._subject.summary.violations[:VIOLATIONS_LISTED]}
        drawn = set(self._job_of[self._bars.row[self._bars.row != NOTHING]].tolist())
        return [k for k, job in enumerate(self._shop.jobs) if k in drawn or job.id in faulty]

    def _range(self) -> list[object]:
        """Return the whole run, and the due dates that come soon after it."""
        end = self._subject.drawn_until or self._shop.clock.ticks_per_unit
        dates = (date for job in self._shop.jobs for date in (job.due, job.deadline) if date)
        last = max([end, *(date for date in dates if date < 1.2 * end and self._is_whole)])
        ticks = np.array([-0.012 * last, 1.015 * last])
        return chart.instants(self._timeline, ticks / self._shop.clock.ticks_per_unit)

    def _states(self, row_of: NDArray[np.int_], by_job: bool) -> Iterator[Spec]:
        bars, shop = self._bars, self._shop
        row = row_of[self._job_of[bars.row] if by_job else bars.machine]
        is_shown = (bars.row != NOTHING) | (not by_job)
        if by_job:
            names = [step.id for step in self._steps]
        else:
            names = [shop.jobs[step.job].id for step in self._steps]
            for first, rows in self._batches.items():
                names[first] += f" +{len(rows) - 1}"
        labels = {name: chart.two_lines(name) for name in set(names)}
        kinds = [(title(s), k, False) for k, s in enumerate(STATES)]
        kinds.insert(1, ("Critical path", WORKING, True))
        for name, state, is_critical in kinds:
            here = is_shown & (bars.state == state) & (self._is_critical == is_critical)
            if not here.any():
                continue
            # A setup may run while its job is still on another machine, so it goes below.
            offset, width = (0.3, 0.14) if by_job and state == SETUP else (-0.4, 0.8 - by_job / 10)
            spec: Spec = {
                "type": "bar",
                "orientation": "h",
                "name": name,
                "base": self._begin[here].tolist(),
                "x": self._length[here].tolist(),
                "y": row[here].tolist(),
                "offset": offset,
                "width": width,
                "marker": chart.state_marker(STATES[state]),
                "hovertext": self._hover[here].tolist(),
                "hovertemplate": f"<b>%{{hovertext}}</b><br>{name}<br>{self._period()}",
            }
            if is_critical:
                spec["marker"]["color"] = chart.BLUE
            if state == WORKING:
                spec |= {
                    "text": [labels[names[k]] for k in bars.row[here].tolist()],
                    "textposition": "inside" if len(row) <= _BARS_LABELLED else "none",
                    "insidetextanchor": "middle",
                    "textangle": 0,
                    "textfont": {"size": 10, "color": "white" if is_critical else chart.INK},
                }
            yield spec

    def _period(self) -> str:
        bar = "|" if self._timeline.start else ":"
        form = bar + chart.time_axis(self._timeline)["hoverformat"]
        return f"from %{{base{form}}}<br>to %{{x}}<extra></extra>"

    def _instant_work(self, row_of: NDArray[np.int_], by_job: bool) -> Iterator[Spec]:
        trace = self._trace
        started = trace.order[:OPERATIONS_DRAWN]
        work = started[trace.start[started] == trace.finish[started]]
        row = row_of[(self._job_of if by_job else trace.machine)[work]]
        work, row = work[row != NOTHING], row[row != NOTHING]
        if len(work) and not self._subject.is_line:
            x = chart.instants(self._timeline, trace.start[work] / self._shop.clock.ticks_per_unit)
            hover = self._hovers(work.tolist(), trace.machine[work].tolist()).tolist()
            look = {"symbol": "line-ns-open", "size": 18, "color": chart.INK}
            yield chart.markers("Work of no length", x, row.tolist(), hover, **look)

    def _pins(self, row_of: NDArray[np.int_], by_job: bool) -> Iterator[Spec]:
        """Yield a mark on the start of each operation that the planner has pinned."""
        trace, steps = self._trace, self._steps
        rows = row_of[self._job_of if by_job else trace.machine]
        drawn = trace.order[:OPERATIONS_DRAWN].tolist()
        if work := [k for k in drawn if steps[k].pinned and rows[k] != NOTHING]:
            x = chart.instants(self._timeline, trace.start[work] / self._shop.clock.ticks_per_unit)
            hover = [f"{literal(label(trace, k))}: {steps[k].pinned}" for k in work]
            look = {"symbol": "triangle-down", "size": 10, "color": chart.INK}
            yield chart.markers("Pinned", x, (rows[work] - 0.4).tolist(), hover, **look)

    def _due_dates(self, row_of: NDArray[np.int_] | None) -> Iterator[Spec]:
        """Yield marks in each job's row, or without ``row_of`` in a row below the machines."""
        shop, ends = self._shop, completions(self._trace).tolist()
        last = np.inf if self._is_whole else self._subject.drawn_until
        groups: dict[tuple[str, bool], list[tuple[float, int, str]]] = {}
        for k, job in enumerate(shop.jobs):
            row = len(shop.machines) if row_of is None else int(row_of[k])
            for kind, date in (("Due date", job.due), ("Deadline", job.deadline)):
                if date is not None and date <= last and row != NOTHING:
                    is_missed = ends[k] == NOTHING or ends[k] > date
                    mark = (date / shop.clock.ticks_per_unit, row, literal(job.id))
                    groups.setdefault((kind, is_missed), []).append(mark)
        for (kind, is_missed), marks in sorted(groups.items()):
            times, rows, jobs = map(list, zip(*marks, strict=True))
            name = f"{kind} {'missed' if is_missed else 'met'}"
            yield chart.markers(
                name,
                chart.instants(self._timeline, times),
                rows,
                jobs,
                symbol="diamond" if kind == "Due date" else "triangle-left",
                size=11,
                color=chart.VERMILION if is_missed else "white",
                line={"color": chart.INK, "width": 1.2},
            ) | {"hovertemplate": f"<b>%{{hovertext}}</b><br>{name}<br>%{{x}}<extra></extra>"}

    def _violations(self, names: list[str], by_job: bool) -> Iterator[Spec]:
        row_of = {name: row for row, name in enumerate(names)}
        listed = [] if self._subject.is_line else self._subject.summary.violations
        found, rows = [], []
        on_spot: Counter[tuple[int, float | None]] = Counter()
        for number, violation in enumerate(listed[:VIOLATIONS_LISTED], 1):
            if (row := row_of.get((violation.job if by_job else violation.machine) or "")) is None:
                continue
            found.append((number, violation))
            rows.append(row + (-0.27, 0.27, 0)[on_spot[row, violation.time] % 3])
            on_spot[row, violation.time] += 1
        if found:
            times = chart.instants(self._timeline, [each.time or 0 for _, each in found])
            yield chart.violation_marks(found, times, rows)


def _with_paused_work(subject: Subject) -> Stretches:
    """Return the stretches, with each break or repair naming the row that it holds up."""
    bars, trace = subject.stretches, subject.run()
    latest = np.where(bars.row != NOTHING, np.arange(len(bars.row)), 0)
    work = bars.row[np.maximum.accumulate(latest)]
    is_held_up = (trace.machine[work] == bars.machine) & (trace.finish[work] >= bars.end)
    is_pause = (bars.row == NOTHING) & (work != NOTHING)
    return bars._replace(row=np.where(is_pause & is_held_up, work, bars.row))

"""The Gantt chart, by machine or by job."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from simfactory.analysis.activities import batches, steps_of, work_ends
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.states import Stretches
from simfactory.model.errors import InputError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import BLOCKED, DOWN, SETUP, WORKING
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec, literal
from simfactory.report.figures.gantt_marks import Marks
from simfactory.report.figures.gantt_orders import coloured, colourings
from simfactory.report.figures.gantt_rows import Places, Rows, placed
from simfactory.report.figures.tooltips import Tooltips
from simfactory.report.lots import HeldTool
from simfactory.report.states import SHOWN_STATES, listed_machines, unlimited_machines
from simfactory.report.subject import VIOLATIONS_LISTED, Subject
from simfactory.report.wording import title

_ROW_HEIGHT = 38
_MOST_HEIGHT = 1200
_ROWS_IN_VIEW = 50
_TOOL_COLOUR, _RUN_OUT_COLOUR = "#CDBFA5", "#DDEFFA"
# The name, colour and rim of work, by whether it is repeated and whether it is critical.
_WORK = {
    (False, False): ("Working", chart.SKY, None),
    (False, True): ("Critical path", chart.BLUE, None),
    (True, False): ("Rework", chart.YELLOW, None),
    (True, True): ("Rework on the critical path", chart.YELLOW, chart.BLUE),
}


def gantt(subject: Subject, by: str, colour: str = "state") -> Chart:
    if by not in ("machine", "job"):
        raise InputError(f"by is {by!r}; expected 'machine' or 'job'")
    whole, ways = Gantt(subject, by).chart(), colourings(subject)
    if colour not in ("state", *ways):
        known = ", ".join(map(repr, ("state", *ways)))
        raise InputError(f"colour is {colour!r}; this result can be coloured by {known}")
    data = coloured(whole.data, ways[colour]) if colour in ways else whole.data
    whole = whole._replace(data=[{k: v for k, v in t.items() if k != "jobs"} for t in data])
    if (rows := len(whole.layout["yaxis"]["tickvals"])) <= _ROWS_IN_VIEW:
        return whole
    whole.layout["yaxis"]["range"] = [_ROWS_IN_VIEW - 0.5, -0.5]
    return whole._replace(note=f"{whole.note}Pan down for the rest of the {rows:,} rows.")


class Gantt:
    """Beside Plotly's keys, the traces of work have ``jobs``: those of each bar, by position."""

    def __init__(self, subject: Subject, by: str) -> None:
        self._by, self._by_job = by, by == "job"
        self._subject, self._timeline = subject, subject.timeline
        self._trace = trace = subject.run()
        self._shop = shop = trace.shop
        self._is_whole = subject.drawn_until == trace.end
        self._steps = steps_of(shop, trace.operation)
        self._job_of = np.array([step.job for step in self._steps])
        self._sites = np.array([*shop.sites, NOTHING])
        self._batches = batches(trace.batch, trace.order)
        self._work_end = work_ends(trace)
        runs_out = (self._work_end < trace.finish) & (self._work_end <= subject.drawn_until)
        self._running_out = np.flatnonzero(runs_out)
        bars = _with_paused_work(subject)
        self._bars = self._for_each_part(bars) if self._by_job else bars
        drawn = np.unique(self._job_of[self._bars.row]).tolist()
        self._tooltips = Tooltips(subject, drawn, self._by_job)

    def _for_each_part(self, bars: Stretches) -> Stretches:
        """Repeat the bars of a batch for each of its rows, as long as that part is there."""
        parts = [self._batches.get(row, [row]) for row in bars.row.tolist()]
        bars = Stretches(*(column.repeat([len(rows) for rows in parts]) for column in bars))
        row = np.array([row for rows in parts for row in rows], np.int64)
        left = self._trace.departure[row]
        end = np.where((bars.state == BLOCKED) & (left != NOTHING), left, bars.end)
        bars = bars._replace(row=row, end=np.minimum(end, bars.end))
        return Stretches(*(column[bars.end > bars.begin] for column in bars))

    def chart(self) -> Chart:
        subject, by, by_job = self._subject, self._by, self._by_job
        places = self._places()
        rows, marks = places.rows, Marks(subject, places, self._tooltips, by_job)
        data = [*self._waits(places), *self._states(places), *self._tools(places)]
        data += marks.traces()
        axis = chart.row_axis(rows.names)
        for row, violations in marks.counts.items():
            axis["ticktext"][row] += f" <b style='color:{chart.ALARM}'>({violations:,})</b>"
        layout = chart.layout(
            min(_MOST_HEIGHT, 90 + _ROW_HEIGHT * max(2, len(rows.names))),
            chart.time_axis(self._timeline) | {"range": self._range()},
            axis,
            barmode="overlay",
            uniformtext={"mode": "hide", "minsize": 9},
            showlegend=True,
            **({"shapes": rows.shades} if rows.shades else {}),
        )
        kind = {"machine": "station", "job": "unit"}[by] if subject.is_line else by
        note = subject.run_note() + subject.cut_note() + subject.clock_note()
        if subject.summary.violations and not subject.is_line:
            note += "The bars show what the plant really does with this schedule. "
        if marks.counts:
            note += "A red stroke is a violation, at its planned time; each row has their count. "
        return Chart(f"Schedule by {kind}", note, data, layout)

    def _places(self) -> Places:
        trace, shop = self._trace, self._shop
        if self._by_job:
            names = {k: shop.jobs[k].id for k in self._job_rows()}
            overlapping = {k for k in names if shop.jobs[k].transfer_lots > 1}
            return Places(trace, self._job_of, names, overlapping, Rows(lanes_in_a_row=2))
        names = {k: shop.machines[k].id for k in listed_machines(shop)}
        sites, rows = self._sites[trace.machine], Rows(lanes_in_a_row=1)
        stacked = unlimited_machines(shop).union(sites[self._running_out].tolist())
        return Places(trace, sites, names, stacked, rows)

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

    def _states(self, places: Places) -> Iterator[Spec]:
        bars, trace, by_job = self._bars, self._trace, self._by_job
        has_row, site = bars.row != NOTHING, self._sites[bars.machine]
        y = np.where(has_row, places.y[bars.row], np.nan if by_job else places.band_y[site])
        height = np.where(
            has_row, places.height[bars.row], 1 if by_job else places.band_height[site]
        )
        pairs = zip(bars.row.tolist(), bars.machine.tolist(), strict=True)
        hover = np.array([self._tooltips.of(*pair) for pair in pairs], object)

        def bars_of(name: str, state: int, here: NDArray[np.bool_]) -> Spec:
            # A setup may run while its job is still on another machine, so it goes below.
            size = (0.3, 0.14) if by_job and state == SETUP else (-0.4, 0.8 - by_job / 10)
            spec = self._spans(name, bars.begin[here], bars.end[here], hover[here].tolist())
            marker = chart.state_marker(SHOWN_STATES[state])
            return spec | placed(y[here], height[here], *size) | {"marker": marker}

        path = [] if self._subject.is_line else critical_path(trace)
        on_path, labels = np.isin(trace.batch, trace.batch[path]), self._labels()
        is_critical, is_repeated = on_path[bars.row], trace.attempt[bars.row] > 0
        for (repeated, critical), (name, colour, rim) in _WORK.items():
            here = (bars.state == WORKING) & (is_critical == critical) & (is_repeated == repeated)
            if here.any():
                spec = bars_of(name, WORKING, here)
                spec["marker"] |= {"color": colour}
                spec["marker"] |= {"line": {"color": rim, "width": 2}} if rim else {}
                texts = [labels[k] for k in bars.row[here].tolist()]
                spec["jobs"] = self._jobs_in(bars.row[here].tolist())
                spec |= {} if repeated else {"meta": "work"}
                yield spec | self._labelled(texts, "white" if colour == chart.BLUE else chart.INK)
        for state, name in enumerate(SHOWN_STATES):
            if state != WORKING and (here := (bars.state == state) & ~np.isnan(y)).any():
                yield bars_of(title("breakdown" if state == DOWN else name), state, here)
        if len(out := self._running_out):
            # It comes last, so as to show over the breaks through which it goes on.
            hovers = [self._tooltips.of(k, trace.machine[k]) for k in out.tolist()]
            spec = self._spans("Running out", self._work_end[out], trace.finish[out], hovers)
            rims = np.where(on_path[out], chart.BLUE, chart.SKY).tolist()
            spec["marker"] = {"color": _RUN_OUT_COLOUR, "line": {"color": rims, "width": 1}}
            spec["jobs"] = self._jobs_in(out.tolist())
            spec |= self._labelled([labels[k] for k in out.tolist()], chart.INK)
            yield spec | placed(places.y[out], places.height[out], -0.4, 0.8 - by_job / 10)

    def _jobs_in(self, rows: list[int]) -> list[list[int]]:
        batches, job_of = {} if self._by_job else self._batches, self._job_of.tolist()
        return [[job_of[k] for k in batches.get(row, [row])] for row in rows]

    def _labels(self) -> list[str]:
        """Return the text on each row's bar."""
        names = [each.id if self._by_job else self._shop.jobs[each.job].id for each in self._steps]
        broken = {name: chart.two_lines(name) for name in set(names)}
        labels = [broken[name] for name in names]
        for first, rows in () if self._by_job else self._batches.items():
            labels[first] = chart.first_of([names[row] for row in rows])
        return labels

    def _waits(self, places: Places) -> Iterator[Spec]:
        """Yield a thin bar in a job's row for each wait that has a limit."""
        waits = [each for each in self._subject.waits if self._by_job and each.end > each.begin]
        kinds = (("Wait with a limit", chart.MUTED), ("Wait too long", chart.VERMILION))
        for is_broken, (name, colour) in enumerate(kinds):
            own = [w for w in waits if (w.excess > 0) == is_broken and places.y[w.row] >= -0.5]
            if rows := [wait.row for wait in own]:
                hover = [self._tooltips.of(k, self._trace.machine[k]) for k in rows]
                spec = self._spans(
                    name, [max(0, w.begin) for w in own], [w.end for w in own], hover
                )
                spec |= placed(places.y[rows], places.height[rows], -0.12, 0.14)
                yield spec | {"marker": {"color": colour}, "legendrank": 1001}

    def _tools(self, places: Places) -> Iterator[Spec]:
        """Yield the holds: in a band for each tool, or as a thin bar above each job's work."""
        shop, by_tool = self._shop, defaultdict[int, list[HeldTool]](list)
        for held in self._subject.holds:
            if held.end > held.begin and (not self._by_job or places.band_y[held.job] >= 0):
                by_tool[held.hold.crew].append(held)
        if not (holds := [held for crew in sorted(by_tool) for held in by_tool[crew]]):
            return
        hover = [
            literal(f"{shop.jobs[job].id} holds {shop.crews[hold.crew].id}")
            + f" \N{MULTIPLICATION SIGN} {hold.number}" * (hold.number > 1)
            for hold, job, _, _ in holds
        ]
        spec = self._spans("Tool held", [h.begin for h in holds], [h.end for h in holds], hover)
        spec["marker"] = {"color": _TOOL_COLOUR, "line": {"color": "white", "width": 0.7}}
        if self._by_job:
            jobs = [held.job for held in holds]
            top = places.band_y[jobs] - (places.band_height[jobs] - 1) / 2
            yield spec | placed(top, np.ones(len(jobs)), -0.5, 0.11)
            return
        y, height = list[float](), list[float]()
        for crew, own in sorted(by_tool.items()):
            periods = [(held.begin, held.end) for held in own]
            _, _, lanes, sizes = places.rows.add(f"{shop.crews[crew].id} (tool)", periods)
            y, height = [*y, *lanes], [*height, *sizes]
        spec |= self._labelled([chart.label(shop.jobs[held.job].id) for held in holds], chart.INK)
        yield spec | placed(np.array(y), np.array(height), -0.4, 0.8)

    def _spans(self, name: str, begin: ArrayLike, end: ArrayLike, hover: Sequence[str]) -> Spec:
        timeline, unit = self._timeline, self._shop.clock.ticks_per_unit
        begin, end = np.divide(begin, unit), np.divide(end, unit)
        form = ("|" if timeline.start else ":") + chart.time_axis(timeline)["hoverformat"]
        period = f"from %{{base{form}}}<br>to %{{x}}<extra></extra>"
        return {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "base": chart.instants(timeline, begin),
            "x": chart.lengths(timeline, begin, end),
            "hovertext": hover,
            "hovertemplate": f"<b>%{{hovertext}}</b><br>{name}<br>{period}",
        }

    def _labelled(self, texts: list[str], colour: str) -> Spec:
        is_shown = len(self._bars.row) <= chart.BARS_LABELLED
        return {"text": texts, **chart.text_inside(10, colour, is_shown)}


def _with_paused_work(subject: Subject) -> Stretches:
    """Return the stretches, with each break or repair naming the row that it holds up.

    Those in which lots only run out are left out, since each such lot gets a bar of its own.
    """
    bars, trace = subject.stretches, subject.run()
    work_end = work_ends(trace)
    is_run_out = (bars.state == WORKING) & (bars.begin >= work_end[bars.row])
    bars = Stretches(*(column[~is_run_out] for column in bars))
    latest = np.where(bars.row != NOTHING, np.arange(len(bars.row)), 0)
    work = bars.row[np.maximum.accumulate(latest)]
    is_held_up = (trace.machine[work] == bars.machine) & (work_end[work] >= bars.end)
    # A break between a setup and its work holds nothing up.
    is_held_up &= (trace.start[work] <= bars.begin) | (trace.setup_end[work] >= bars.end)
    is_pause = (bars.row == NOTHING) & (work != NOTHING)
    return bars._replace(row=np.where(is_pause & is_held_up, work, bars.row))

"""A Gantt chart with each machine's old work above its new."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from simfactory.model.shop import NOTHING
from simfactory.report.changes.revision import Revision, Timetable
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Chart, Spec, literal
from simfactory.report.figures.gantt_rows import Rows, placed
from simfactory.report.subject import Subject
from simfactory.report.wording import count

_ROW_HEIGHT, _ROWS_IN_VIEW = 21, 26
_COLOURS = {
    "Unchanged": "#D5DAE1",
    "Starts later": "#F5B97A",
    "Starts earlier": chart.SKY,
    "Other machine": chart.PURPLE,
    "Only its end moves": chart.YELLOW,
    "New order": chart.GREEN,
}


_Band = tuple[int, int, int]
"""A machine's first row, the first with its new work, and the end."""


class _Bar(NamedTuple):
    operation: int
    begin: int
    end: int
    y: float
    height: float


def old_against_new(subject: Subject, revision: Revision) -> Chart:
    return _Drawing(subject, revision).chart()


class _Drawing:
    def __init__(self, subject: Subject, revision: Revision) -> None:
        self._subject, self._timeline, self._revision = subject, subject.timeline, revision
        self._shop = shop = revision.shop
        self._unit = shop.clock.ticks_per_unit
        self._sites = np.array([*shop.sites, NOTHING])
        old, new = revision.old, revision.new
        self._kinds = np.select(
            [
                old.machine == NOTHING,
                self._sites[old.machine] != self._sites[new.machine],
                new.start > old.start,
                new.start < old.start,
                new.finish != old.finish,
            ],
            ["New order", "Other machine", "Starts later", "Starts earlier", "Only its end moves"],
            "Unchanged",
        )
        places = shop.scenario.machines_by_name()
        self._stops = [
            (machine, stop) for stop in revision.disruption.stops for machine in places[stop.name]
        ]

    def chart(self) -> Chart:
        rows, machines = Rows(lanes_in_a_row=3), self._machines()
        bands, old, new = dict[int, _Band](), list[_Bar](), list[_Bar]()
        for machine in machines:
            top, name = len(rows.names), self._shop.machines[machine].id
            old += self._bars(rows, f"{name}, before", machine, self._revision.old)
            middle = len(rows.names)
            new += self._bars(rows, "after", machine, self._revision.new)
            bands[machine] = top, middle, len(rows.names)
        data = [
            self._trace(kind, own, is_old, len(old) + len(new) <= chart.BARS_LABELLED)
            for kind in _COLOURS
            for is_old, bars in ((False, new), (True, old))
            if (own := [bar for bar in bars if self._kinds[bar.operation] == kind])
        ]
        first, last = self._period([*old, *new])
        pages = _pages(list(bands.values()))
        layout = chart.layout(
            110 + _ROW_HEIGHT * max(3, *(end - top for top, end, _ in pages)),
            chart.time_axis(self._timeline) | {"range": self._at([first, last])},
            chart.row_axis(rows.names) | {"fixedrange": True} | _view(pages[0]),
            barmode="overlay",
            uniformtext={"mode": "hide", "minsize": 9},
            showlegend=True,
            shapes=self._shapes(bands, last),
            updatemenus=[_menu(pages)] * (len(pages) > 1),
        )
        note = "Each machine's old work is pale, above its new. A bar includes its pauses. "
        note += "Drag to zoom, double-click to undo. "
        if len(pages) > 1:
            note += "Machines that are down come first, then those with the most changes. "
        if same := len(set(self._shop.sites)) - len(machines):
            note += f"Left out: {count(same, 'machine')} on which nothing changes. "
        note += self._subject.cut_note() + self._subject.clock_note()
        return Chart("Old against new", note, data, layout)

    def _machines(self) -> list[int]:
        """Return those on which anything changes, or all if nothing does."""
        is_changed, changes = self._kinds != "Unchanged", Counter[int]()
        for side in (self._revision.old, self._revision.new):
            changes.update(self._sites[side.machine[is_changed]].tolist())
        down = {machine for machine, _ in self._stops}
        machines = sorted((down | set(changes)) - {NOTHING} or set(self._shop.sites))
        if 2 * len(machines) <= _ROWS_IN_VIEW:
            return machines
        return sorted(machines, key=lambda machine: (machine not in down, -changes[machine]))

    def _bars(self, rows: Rows, name: str, machine: int, side: Timetable) -> list[_Bar]:
        here = (self._sites[side.machine] == machine) & (side.finish != NOTHING)
        if self._subject.cut_note():
            here &= side.start < self._subject.drawn_until
        periods = list(zip(side.start[here].tolist(), side.finish[here].tolist(), strict=True))
        _, _, y, height = rows.add(name, periods)
        places = zip(np.flatnonzero(here).tolist(), periods, y, height, strict=True)
        return [_Bar(k, *period, lane, size) for k, period, lane, size in places]

    def _trace(self, kind: str, bars: list[_Bar], is_old: bool, is_labelled: bool) -> Spec:
        steps, begin, end, y, height = (np.array(column) for column in zip(*bars, strict=True))
        jobs = [self._shop.jobs[self._shop.operations[k].job].id for k in steps]
        rim = {"color": "white", "width": 0.7 if is_labelled else 0.3}
        return {
            "type": "bar",
            "orientation": "h",
            "name": kind,
            "legendgroup": kind,
            "showlegend": not is_old,
            "base": self._at(begin.tolist()),
            "x": chart.lengths(self._timeline, begin / self._unit, end / self._unit),
            "marker": {"color": _COLOURS[kind], "opacity": 0.45 if is_old else 1, "line": rim},
            "hovertext": [self._hover(k) for k in steps.tolist()],
            "hoverinfo": "text",
            "text": [chart.label(job) for job in jobs],
            **chart.text_inside(10, chart.MUTED if is_old else chart.INK, is_labelled),
        } | placed(y, height, -0.3 if is_old else -0.47, 0.77)

    def _hover(self, k: int) -> str:
        lines = [f"<b>{literal(self._shop.label(k))}</b>"]
        for name, side in (("Before", self._revision.old), ("After", self._revision.new)):
            if side.finish[k] != NOTHING:
                times = (self._timeline.say(t[k] / self._unit) for t in (side.start, side.finish))
                machine = literal(self._shop.machines[side.machine[k]].id)
                lines.append(f"{name}: {machine}, {' to '.join(times)}")
        return "<br>".join(lines)

    def _period(self, bars: list[_Bar]) -> tuple[float, float]:
        """Return the ticks to show at first: from now or the first change, to the last."""
        now = self._revision.disruption.now * self._unit
        changed = [bar for bar in bars if self._kinds[bar.operation] != "Unchanged"] or bars
        first = min([now, *(bar.begin for bar in changed)])
        last = max([now, *(bar.end for bar in changed)])
        margin = 0.04 * (last - first or self._unit)
        return first - margin, last + margin

    def _shapes(self, bands: dict[int, _Band], last: float) -> list[Spec]:
        across = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
        across |= {"line": {"color": chart.GRID, "width": 1}}
        shapes = [across | {"y0": end - 0.5, "y1": end - 0.5} for *_, end in bands.values()]
        end_of_all = max(last, self._revision.trace.end)
        for k, (machine, stop) in enumerate(self._stops):
            ticks = (min(time * self._unit, end_of_all) for time in (stop.begin, stop.end))
            (x0, x1), (_, top, end) = self._at(list(ticks)), bands[machine]
            shapes.append(
                {"type": "rect", "x0": x0, "x1": x1, "y0": top - 0.45, "y1": end - 0.55}
                | {"fillcolor": "rgba(57,66,78,0.25)", "line": {"color": chart.INK, "width": 1}}
                | {"name": "Down", "showlegend": k == 0, "legendgroup": "Down"}
            )
        (now,) = self._at([self._revision.disruption.now * self._unit])
        line = {"type": "line", "x0": now, "x1": now, "yref": "paper", "y0": 0, "y1": 1}
        line |= {"line": {"color": chart.ALARM, "width": 1.5, "dash": "dash"}}
        return [*shapes, line | {"name": "Now", "showlegend": True}]

    def _at(self, ticks: list[float]) -> list[object]:
        return chart.instants(self._timeline, np.divide(ticks, self._unit))


def _pages(bands: list[_Band]) -> list[tuple[int, int, int]]:
    """Return the first row, the end and the number of machines of each view."""
    pages = [(0, 0, 0)]
    for top, _, end in bands:
        if end - pages[-1][0] > _ROWS_IN_VIEW:
            pages.append((top, top, 0))
        pages[-1] = pages[-1][0], end, pages[-1][2] + 1
    return pages


def _view(page: tuple[int, int, int]) -> Spec:
    return {"range": [page[1] - 0.5, page[0] - 0.5]}


def _menu(pages: list[tuple[int, int, int]]) -> Spec:
    buttons, done, total = [], 0, sum(page[2] for page in pages)
    for page in pages:
        words = f"Machines {done + 1} to {done + page[2]} of {total}"
        buttons.append({"label": words, "args": ["yaxis.range", _view(page)["range"]]})
        done += page[2]
    place = {"x": 1, "xanchor": "right", "y": 1, "yanchor": "bottom", "pad": {"b": 4}}
    return place | {"buttons": [each | {"method": "relayout"} for each in buttons]}

"""The marks on a Gantt chart: due dates, pins, scrap and violations."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from simfactory.analysis.activities import label, steps_of
from simfactory.analysis.metrics.objectives import completions
from simfactory.model.errors import some
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.report.figures import chart
from simfactory.report.figures.chart import Spec, literal
from simfactory.report.figures.gantt_rows import Places, plain_places
from simfactory.report.figures.tooltips import Tooltips
from simfactory.report.states import listed_machines
from simfactory.report.subject import OPERATIONS_DRAWN, VIOLATIONS_LISTED, Subject

_DATES_NAMED = 40
_ORDERS_IN_HOVER = 8


class Marks:
    def __init__(self, subject: Subject, places: Places, tooltips: Tooltips, by_job: bool) -> None:
        self._subject, self._timeline, self._by_job = subject, subject.timeline, by_job
        self._places, self._tooltips = places, tooltips
        self._trace = trace = subject.run()
        self._shop = trace.shop
        started = trace.order[:OPERATIONS_DRAWN]
        self._drawn = started[~np.isnan(places.y[started])]
        self.counts: Counter[int] = Counter()
        """After `traces`, the violations in each row, if they are too many to be numbered."""

    def traces(self) -> Iterator[Spec]:
        """Yield the marks. By machine, due dates get a row of their own below all others."""
        yield from self._instant_work()
        yield from self._pins()
        yield from self._scrap()
        yield from self._long_waits()
        dates = list(self._due_dates())
        if dates and not self._by_job:
            self._places.rows.add("Due dates")
        yield from dates
        yield from self._violations()

    def _on_rows(
        self, name: str, rows: Any, times: Ints, hover: list[str], rise: float, **look: Any
    ) -> Spec:
        x = chart.instants(self._timeline, times[rows] / self._shop.clock.ticks_per_unit)
        y = self._places.y[rows] - rise * self._places.height[rows]
        return chart.markers(name, x, plain_places(y), hover, **look)

    def _instant_work(self) -> Iterator[Spec]:
        trace, drawn = self._trace, self._drawn
        work = drawn[trace.start[drawn] == trace.finish[drawn]].tolist()
        if work and not self._subject.is_line:
            hover = [self._tooltips.of(k, trace.machine[k]) for k in work]
            look = {"symbol": "line-ns-open", "size": 18, "color": chart.INK}
            yield self._on_rows("Work of no length", work, trace.start, hover, 0, **look)

    def _pins(self) -> Iterator[Spec]:
        """Yield a mark on the start of each operation that the planner has pinned."""
        trace, steps = self._trace, steps_of(self._shop, self._trace.operation)
        if work := [k for k in self._drawn.tolist() if steps[k].pinned and not trace.attempt[k]]:
            hover = [f"{literal(label(trace, k))}: {steps[k].pinned}" for k in work]
            look = {"symbol": "triangle-down", "size": 10, "color": chart.INK}
            yield self._on_rows("Pinned", work, trace.start, hover, 0.4, **look)

    def _scrap(self) -> Iterator[Spec]:
        trace, drawn = self._trace, self._drawn
        if work := drawn[trace.good[drawn] < trace.quantity[drawn]].tolist():
            hover = [f"{literal(label(trace, k))}: {self._tooltips.scrapped(k)}" for k in work]
            look = {"symbol": "x", "size": 8, "color": chart.INK}
            yield self._on_rows("Scrap", work, trace.finish, hover, 0.4, **look)

    def _long_waits(self) -> Iterator[Spec]:
        """Under chance a wait that is too long is no violation, so it needs a mark of its own."""
        trace, waits = self._trace, [wait for wait in self._subject.waits if wait.excess]
        if waits and trace.is_sampled and not self._by_job:
            hover = [f"{literal(label(trace, w.row))} {self._tooltips.waited(w)}" for w in waits]
            look = {"symbol": "hourglass", "size": 11, "color": chart.VERMILION}
            rows = [wait.row for wait in waits]
            yield self._on_rows("Wait too long", rows, trace.start, hover, 0.3, **look)

    def _due_dates(self) -> Iterator[Spec]:
        shop, ends = self._shop, completions(self._trace).tolist()
        until, places = self._subject.drawn_until, self._places
        last = np.inf if until == self._trace.end else until
        groups: dict[tuple[str, bool], dict[tuple[int, float], list[str]]] = {}
        for k, job in enumerate(shop.jobs):
            for kind, date in (("Due date", job.due), ("Deadline", job.deadline)):
                if date is not None and date <= last:
                    is_missed = ends[k] == NOTHING or ends[k] > date
                    lane = len(places.rows.names) + (-0.25 if is_missed else 0.25)
                    if (row := places.band_y[k] if self._by_job else lane) >= 0:
                        spots = groups.setdefault((kind, is_missed), {})
                        spots.setdefault((date, row), []).append(job.id)
        is_named = sum(map(len, groups.values())) <= _DATES_NAMED
        for (kind, is_missed), spots in sorted(groups.items()):
            name, (ticks, rows) = f"{kind} {'missed' if is_missed else 'met'}", np.array([*spots]).T
            marks = chart.markers(
                name,
                chart.instants(self._timeline, ticks / shop.clock.ticks_per_unit),
                plain_places(rows),
                [literal(some(jobs, _ORDERS_IN_HOVER)) for jobs in spots.values()],
                symbol="diamond" if kind == "Due date" else "triangle-left",
                size=10,
                color=chart.VERMILION if is_missed else "white",
                line={"color": chart.INK, "width": 1.2},
            ) | {"hovertemplate": f"<b>%{{hovertext}}</b><br>{name}<br>%{{x}}<extra></extra>"}
            if not self._by_job:
                marks |= {
                    "meta": "dates",
                    "mode": "markers+text" if is_named else "markers",
                    "text": [chart.first_of(jobs) for jobs in spots.values()],
                    "textposition": "middle right",
                    "textfont": {"size": 10},
                }
            yield marks

    def _violations(self) -> Iterator[Spec]:
        shop, by_job = self._shop, self._by_job
        machines = [shop.machines[k].id for k in listed_machines(shop)]
        names = [job.id for job in shop.jobs] if by_job else machines
        row_of = dict(zip(names, self._places.band_y.tolist(), strict=False))
        listed = [] if self._subject.is_line else self._subject.summary.violations
        found, rows = [], []
        for number, violation in enumerate(listed[:VIOLATIONS_LISTED], 1):
            row = row_of.get((violation.job if by_job else violation.machine) or "", np.nan)
            if not np.isnan(row):
                found.append((number, violation))
                rows.append(row)
        if not found:
            return
        on_spot: Counter[tuple[float, float | None]] = Counter()
        if not chart.is_numbered(found):
            self.counts.update(int(row) for row in rows)
        for k, (_, violation) in enumerate(found):
            spot = rows[k], violation.time
            rows[k] += -0.3 if self.counts else (-0.27, 0.27, 0)[on_spot[spot] % 3]
            on_spot[spot] += 1
        times = chart.instants(self._timeline, [each.time or 0 for _, each in found])
        yield chart.violation_marks(found, times, rows)

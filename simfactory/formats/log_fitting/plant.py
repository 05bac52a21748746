"""Estimates the resources and the operations' times from the rows of one period."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simfactory.formats.log_fitting.log import Log, Row
from simfactory.formats.log_fitting.machines import Span, joined, machine_count
from simfactory.formats.log_fitting.shifts import (
    ALWAYS,
    Week,
    open_minutes,
    worked_spans,
    working_week,
)
from simfactory.formats.log_fitting.times import FEWEST, TimeFit, fit_times
from simfactory.formats.text import file_error
from simfactory.model.errors import InputError

_FEWEST_ROWS = 30  # For shifts of a resource's own.
_FEWEST_DAYS = 10  # For any shifts: two working weeks.

Visit = list[Row]
"""The rows that make one operation of one case."""


_Group = tuple[str | None, str | None]
"""An activity and a resource. None stands for any."""


class Resource(NamedTuple):
    rows: int
    machines: int
    week: Week
    has_own_shifts: bool
    most_at_once: int | None = None
    in_shifts: float | None = None
    """The share of its work that lies in the shifts."""
    load: float | None = None
    """Its work over the open hours of its machines."""


class Estimate(NamedTuple):
    fit: TimeFit
    basis: str
    """Whose times were fitted: ``own``, or failing that, a wider group's."""
    sample: int
    own: int
    """The operations of this very activity and machine."""
    mean: float


def visits_of(rows: Iterable[Row], join_repeats: bool) -> dict[str, list[Visit]]:
    """Return each case's route. Rows in succession with one activity are one operation."""
    routes: dict[str, list[Visit]] = defaultdict(list)
    latest: dict[tuple[str, str], Visit] = {}
    for row in rows:
        route, visit = routes[row.case], latest.get((row.case, row.activity))
        if visit is None or not (join_repeats or visit is route[-1]):
            visit = latest[row.case, row.activity] = []
            route.append(visit)
        visit.append(row)
    return routes


@dataclass
class Plant:
    """What the ``rows`` say. It sees no others, so nothing of a later period can reach the fit."""

    log: Log
    rows: list[Row]
    parts: Collection[str]
    """Which of times, shifts and machines to fit."""
    join_repeats: bool

    def __post_init__(self) -> None:
        self._rows_on: dict[str, list[Row]] = defaultdict(list)
        self.able: dict[str, dict[str, None]] = defaultdict(dict)
        """The resources that did each activity."""
        for row in self.rows:
            self._rows_on[row.resource].append(row)
            self.able[row.activity][row.resource] = None
        self._period = self.rows[0].start, max(row.end for row in self.rows)
        self._weeks: dict[str, Week] = {}
        self._common_week = ALWAYS
        if "shifts" in self.parts:
            self._find_weeks()
        self._spans: dict[str, list[Span]] = defaultdict(list)
        self._samples: dict[_Group, list[tuple[float, float]]] = defaultdict(list)
        """Times with their quantities."""
        self._fits: dict[_Group, TimeFit] = {}
        for route in visits_of(self.rows, self.join_repeats).values():
            for visit in route:
                self._add(visit)

    def _find_weeks(self) -> None:
        clock = self.log.clock
        if clock.start is None:
            advice = "give --start and --time-unit, or --fit times,machines"
            raise InputError(f"shifts need dates, but the log's times are numbers; {advice}")
        days = float(self._period[1] - self._period[0]) * clock.unit_seconds / 86_400
        if days < _FEWEST_DAYS or len(self.rows) < _FEWEST_ROWS:
            needed = f"shifts need {_FEWEST_ROWS} rows over {_FEWEST_DAYS} days or more"
            found = f"found {len(self.rows)} over {days:.1f}; give --fit times,machines"
            raise file_error(self.log.table.source, f"{needed}; {found}")
        self._common_week = working_week(*self._on_the_wall(self.rows).T)
        for name, rows in self._rows_on.items():
            if len(rows) >= _FEWEST_ROWS:
                self._weeks[name] = working_week(*self._on_the_wall(rows).T)

    def _on_the_wall(self, rows: list[Row]) -> np.ndarray:
        return np.array([[*map(self.log.wall_minutes, row[:2])] for row in rows])

    def _week(self, resource: str) -> Week:
        return self._weeks.get(resource, self._common_week)

    def _worked(self, row: Row) -> Iterator[Span]:
        """Yield the parts of a row between the closed periods that it spans."""
        edges = [float(row.start), float(row.end)]
        if "shifts" in self.parts:
            start, end = map(self.log.wall_minutes, row[:2])
            pauses = np.ravel(worked_spans(self._week(row.resource), start, end))[1:-1]
            # The last part counts back from the end, as the clocks may have changed in a pause.
            minute = 60 / self.log.clock.unit_seconds
            inner = [edges[0] + (edge - start) * minute for edge in pauses[:-1]]
            edges[1:1] = [*inner, *(edges[1] - (end - edge) * minute for edge in pauses[-1:])]
        return zip(edges[::2], edges[1::2], strict=True)

    def spans(self, visit: Visit) -> dict[str, list[Span]]:
        """Return when each resource worked on an operation. What was booked twice counts once."""
        return {
            name: joined(s for row in visit if row.resource == name for s in self._worked(row))
            for name in dict.fromkeys(row.resource for row in visit)
        }

    def time(self, visit: Visit) -> float:
        return sum(map(_length, self.spans(visit).values()))

    def _add(self, visit: Visit) -> None:
        work: Counter[str] = Counter()
        for name, spans in self.spans(visit).items():
            self._spans[name] += spans
            work[name] = _length(spans)  # type: ignore[assignment]
        activity, resource = visit[0].activity, work.most_common(1)[0][0]
        # Differences of floats have noise in their last digits, which would hide equal times.
        time = float(f"{work.total():.9g}")
        for key in ((activity, resource), (activity, None), (None, resource), (None, None)):
            self._samples[key].append((time, float(self.log.quantities[visit[0].case])))

    def estimate(self, activity: str, resource: str) -> Estimate:
        """Fit the narrowest group that has enough times. An activity's few beat others' many."""
        groups: list[tuple[str, _Group, int]] = [
            ("own", (activity, resource), FEWEST),
            ("activity", (activity, None), 1),
            ("machine", (None, resource), 1),
            ("log", (None, None), 1),
        ]
        basis, key, _ = next(g for g in groups if len(self._samples[g[1]]) >= g[2])
        times, quantities = np.array(self._samples[key]).T
        if key not in self._fits:
            self._fits[key] = fit_times(times, quantities)
        own = len(self._samples[activity, resource])
        basis = "own" if own == len(times) else basis
        return Estimate(self._fits[key], basis, len(times), own, float(times.mean()))

    def resource(self, name: str) -> Resource:
        rows, spans, week = self._rows_on[name], self._spans[name], self._week(name)
        if not rows:
            return Resource(0, 1, week, False)
        count, most = machine_count(spans)
        count = count if "machines" in self.parts else 1
        in_shifts, open_time = None, float(self._period[1] - self._period[0])
        if "shifts" in self.parts:
            wall = self.log.wall_minutes
            minute = 60 / self.log.clock.unit_seconds
            open_time = open_minutes(week, *np.array([[*map(wall, self._period)]]).T) * minute
            inside = open_minutes(week, *np.array([[*map(wall, s)] for s in spans]).T) * minute
            in_shifts = inside / _length(spans) if _length(spans) else None
        load = _length(spans) / open_time / count if open_time else None
        return Resource(len(rows), count, week, name in self._weeks, most, in_shifts, load)

    def is_batch_like(self, name: str) -> bool:
        """Whether most of a resource's work starts and ends together with other cases'."""
        together = Counter(self._spans[name])
        return sum(count for count in together.values() if count > 1) > together.total() / 2


def _length(spans: Iterable[Span]) -> float:
    return sum(end - start for start, end in spans)

"""Times as a reader would say them: dates and spans where the scenario has a start."""

from bisect import bisect_left
from datetime import datetime, timedelta
from functools import cached_property
from itertools import pairwise

from simfactory.model.assembly import AssemblyLine
from simfactory.model.scenario import Scenario
from simfactory.model.time import UNIT_SECONDS, Clock, short_span
from simfactory.report import wording
from simfactory.report.wording import TIME_METRICS, number

_MOST_PROBES = 5000


class Timeline:
    """Takes times in the scenario's units. ``end`` is the run's last tick."""

    def __init__(self, clock: Clock, end: int = 0) -> None:
        self.clock = clock
        self.start = clock.start if clock.date(end) else None
        self._seconds = round(clock.plain(end) * clock.unit_seconds)
        is_fine = 0 < self._seconds < (UNIT_SECONDS["days"] if clock.unit == "seconds" else 7200)
        self.time_format = "%H:%M:%S" if is_fine else "%H:%M"

    @classmethod
    def of(cls, scenario: Scenario | AssemblyLine) -> "Timeline":
        if isinstance(scenario, Scenario):
            return cls(scenario.clock)
        return cls(Clock(unit=scenario.time_unit))

    def say(self, units: float | None) -> str:
        """Return an instant for the report, with its weekday."""
        return self._date(units, "{0:%a} {0.day} {0:%b %Y}, ")

    def say_briefly(self, units: float | None) -> str:
        """Return an instant as the messages have it."""
        return self._date(units, "{0:%Y-%m-%d} ")

    def _date(self, units: float | None, day_format: str) -> str:
        if units is None or self.start is None:
            return number(units)
        if (moment := self._after(round(units * self.clock.unit_seconds))) is None:
            return number(units)
        time = moment.strftime(self.time_format) + self.clock.repeat_mark(moment)
        return day_format.format(moment) + time

    def _after(self, seconds: int) -> datetime | None:
        return self.clock.moment(self.clock.span(timedelta(seconds=1)) * seconds)

    def span(self, units: float | None, parts: int = 2) -> str:
        """Return a length of time, with dates as in ``2d 5h``. A day has 24 hours."""
        if units is None or self.start is None:
            return number(units)
        return short_span(units * self.clock.unit_seconds, parts)

    def rough_span(self, units: float | None) -> str:
        """Return a length that may be a mean, without seconds where the dates have none."""
        if units is None or self.start is None or self.time_format.endswith("%S"):
            return self.span(units)
        seconds = units * self.clock.unit_seconds
        return self.span(round(seconds / 60) * 60 / self.clock.unit_seconds or units)

    def measure(self, metric: str, value: float | None, parts: int = 3) -> str:
        """Return a metric's value, to be followed by its `unit_of`."""
        if self.start and metric in TIME_METRICS:
            return self.span(value, parts)
        return wording.measure(metric, value and value * self.scale(metric))

    def scale(self, metric: str) -> float:
        """A plant with dates shows its throughput by the day."""
        is_daily = self.start and metric == "throughput"
        return UNIT_SECONDS["days"] / self.clock.unit_seconds if is_daily else 1

    def respells(self, metric: str) -> bool:
        """Whether `measure` gives anything but a number in the scenario's units."""
        return bool(self.start) and (metric in TIME_METRICS or metric == "throughput")

    def unit_of(self, metric: str) -> str:
        if self.start:
            return "per day" if metric == "throughput" else ""
        return wording.unit_of(metric, self.clock.unit)

    @cached_property
    def clock_changes(self) -> list[tuple[int, int]]:
        """Each second of the run at which the clocks change, and their whole shift from then on."""
        if self.start is None or self.clock.zone is None:
            return []
        step = max(UNIT_SECONDS["days"], self._seconds // _MOST_PROBES)
        changes = []
        for early, late in pairwise([*range(0, self._seconds, step), self._seconds]):
            if (shift := self._shift(late)) != self._shift(early):
                seconds = range(early, late + 1)
                found = bisect_left(seconds, True, key=lambda second: self._shift(second) == shift)
                changes.append((seconds[found], shift))
        return changes

    def _shift(self, seconds: int) -> int:
        """Return by how many seconds the clocks have gone forward since the start."""
        moment = self._after(seconds)
        return (
            round((moment - self.start).total_seconds()) - seconds if moment and self.start else 0
        )

"""A workstation that a process can stop."""

from bisect import bisect_left
from collections.abc import Callable
from itertools import repeat
from typing import Any

import simpy

from simfactory.model.availability import Availability, Period, gaps
from simfactory.model.shop import NEVER
from simfactory.plant.failures import FailureProcess
from simfactory.plant.workstation import SETTING_UP, WORKING, Order, Process, Workstation


class StoppableStation(Workstation):
    """Until its first stop it has the very events of a plain one, and so the same ties."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.stopped_since: int | None = None
        self.is_wanted = False
        """Whether the present stop may keep work from going on."""
        self.hours: Availability | None = None
        """Those of the running setup or operation."""
        self._stops: list[Period] = []
        self._restart = self._last_pause = self._env.event()
        self._ends, self._stops_at_pause = 0, False

    def stop(self, now: int) -> None:
        self.stopped_since, self._restart = now, self._env.event()
        self._allow_pauses()
        is_busy = self.state in (SETTING_UP, WORKING)
        if is_busy and self._process.target is not self._last_pause:
            self._process.interrupt()

    def restart(self, now: int) -> None:
        assert self.stopped_since is not None
        self._stops.append((self.stopped_since, now))
        if self.is_wanted:
            self._restart.succeed()
            self._on_alarm(self)
        self.stopped_since, self.is_wanted = None, False

    def file_stops(self, end: int) -> list[int]:
        """Add the stops to the machine's own, as far as it was not down anyway. Return begins."""
        if self.stopped_since is not None:
            self._stops.append((self.stopped_since, end))
        if not (self._stops and self.failures):
            return []
        self.failures.up_at(end)
        own = [stop[:2] for stop in self.failures.stops]
        # Stops that touch stay apart, since work may have started at the instant between them.
        for begin, until in self._stops:
            near = own[max(0, bisect_left(own, (begin,)) - 1) : bisect_left(own, (until,))]
            self.failures.stops += [(*period, False) for period in gaps(near, begin, until)]
        self.failures.stops.sort()
        return [begin for begin, _ in self._stops]

    def _allow_pauses(self) -> None:
        """The floor and the rules ask whether a machine is up only if it has failures."""
        if self.failures is None:
            self.failures = FailureProcess(repeat(NEVER), repeat(NEVER), counts_elapsed=False)

    def begin(
        self, state: int, length: int, hours: Availability | None, *, stops_at_pause: bool = False
    ) -> None:
        self.hours, self._stops_at_pause = hours, stops_at_pause
        self._ends = int(self._env.now) + length
        if hours and length > 2 * hours.week > 0:
            # Otherwise whole weeks would pass in one step, which cannot be interrupted.
            self._allow_pauses()
        super().begin(state, length, hours, stops_at_pause=stops_at_pause)

    def can_begin(
        self, now: int, not_before: int, hours: Availability | None, unbroken: int = 0
    ) -> bool:
        if self.stopped_since is None:
            return super().can_begin(now, not_before, hours, unbroken)
        self.is_wanted = True
        return False

    def resumes_at(self, now: int, hours: Availability | None, unbroken: int = 0) -> int:
        if self.stopped_since is None:
            return super().resumes_at(now, hours, unbroken)
        self.is_wanted = True
        return NEVER

    def _pause(self, length: int) -> simpy.Event:
        self._last_pause = super()._pause(length) if self.stopped_since is None else self._restart
        return self._last_pause

    def _serve(self, on_done: Callable[[Workstation], None]) -> Process:
        assert self._env.active_process
        self._process = self._env.active_process
        while True:
            try:
                work_left = yield self._next_order
            except simpy.Interrupt:
                # Work that lets its crew go ends its stretch here. Other work waits, and goes on.
                self.left = self._ends - int(self._env.now)
                work_left = None if self._stops_at_pause else (self.left, None, False)
            self._next_order = Order(self._env)
            if work_left:
                yield from self._work_with_pauses(*work_left)
            on_done(self)

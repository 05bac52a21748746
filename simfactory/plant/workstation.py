"""A machine with its two stores, as a SimPy process."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Final

import simpy

from simfactory.model.availability import Availability
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, ShopMachine, ShopOperation
from simfactory.plant.failures import FailureProcess
from simfactory.plant.store import Store

IDLE: Final = 0
SETTING_UP: Final = 1
WORKING: Final = 2
BLOCKED: Final = 3

Process = Generator[simpy.Event, Any, None]


class Order(simpy.Event):
    """What an idle workstation waits for."""

    def time_out(self, delay: int) -> None:
        """Turn into a timeout, which saves an event for work that nothing can pause."""
        self._ok, self._value = True, None
        self.env.schedule(self, delay=delay)


@dataclass(slots=True)
class Interrupted:
    """A setup or an operation that is done in stretches."""

    state: int
    hours: Availability | None
    freed: CrewNeeds
    """The crews that leave it in a pause."""
    marks: list[int]
    """How much is done at the end of each transfer lot."""
    is_fed: bool
    feeds: bool
    lot: int = 0
    done: int = 0
    has_let_go: bool = False
    stretch: int | None = None
    """Its latest, in the recorder's list."""


class Workstation:
    """Does the setups and operations that it is given, pausing for breaks and repairs."""

    __slots__ = (
        "_alarm",
        "_env",
        "_next_order",
        "_on_alarm",
        "failures",
        "family",
        "index",
        "input",
        "left",
        "operation",
        "others",
        "output",
        "owed",
        "run_out",
        "setup_due",
        "spec",
        "state",
        "team",
        "work",
    )

    def __init__(
        self,
        env: simpy.Environment,
        index: int,
        spec: ShopMachine,
        failures: FailureProcess | None,
        on_done: Callable[["Workstation"], None],
        on_alarm: Callable[["Workstation"], None],
    ) -> None:
        self.index = index
        self.spec = spec
        self.failures = failures
        self.input = Store(index, spec.input_store)
        self.output = Store(index, spec.output_store)
        self.state = IDLE
        self.operation = NOTHING
        """The operation that it is doing, or is committed to do next."""
        self.others: Sequence[int] = ()
        """The operations that share the machine with that one, as a batch."""
        self.setup_due = 0
        """The length of the setup that this operation still needs."""
        self.team: CrewNeeds = ()
        """The crews of the running operation."""
        self.work: Interrupted | None = None
        self.left = 0
        """What was left to do when work stopped at a pause."""
        self.family = spec.initial_family
        self.owed = 0
        """The lots that its ``min_run`` still asks for before another changeover."""
        self.run_out = 0
        """How long the running operation goes on after its interval, without the machine."""
        self._env = env
        self._on_alarm = on_alarm
        self._alarm = NOTHING
        self._next_order = Order(env)
        env.process(self._serve(on_done))

    def needs_changeover(self, step: ShopOperation) -> bool:
        return not step.keeps_setup and self.spec.setup_time(self.family, step.family) > 0

    def begin(
        self, state: int, length: int, hours: Availability | None, *, stops_at_pause: bool = False
    ) -> None:
        """Start a setup or an operation, which can proceed only within ``hours``."""
        self.state = state
        if hours is None and self.failures is None:
            self._next_order.time_out(length)
        else:
            if self.failures:
                self.failures.free_since = NEVER
            self._next_order.succeed((length, hours, stops_at_pause))

    def can_begin(
        self, now: int, not_before: int, hours: Availability | None, unbroken: int = 0
    ) -> bool:
        """Whether work can begin now. If not, an alarm rings when it is worth asking again."""
        time = not_before if not_before > now else self.resumes_at(now, hours, unbroken)
        if time > now and time != self._alarm:
            self._alarm = time
            self._env.timeout(time - now).callbacks.append(lambda _: self._on_alarm(self))
        return time == now

    def resumes_at(self, now: int, hours: Availability | None, unbroken: int = 0) -> int:
        time = self.failures.up_at(now) if self.failures else now
        return hours.earliest_start(time, unbroken) if hours else time

    def _pause(self, length: int) -> simpy.Event:
        return self._env.timeout(length)

    def _serve(self, on_done: Callable[["Workstation"], None]) -> Process:
        while True:
            work_left = yield self._next_order
            self._next_order = Order(self._env)
            if work_left:
                yield from self._work_with_pauses(*work_left)
            on_done(self)

    def _work_with_pauses(self, length: int, hours: Availability | None, stops: bool) -> Process:
        env, failures = self._env, self.failures
        while length:
            now = int(env.now)
            if (resumes := self.resumes_at(now, hours)) > now:
                yield self._pause(resumes - now)
                continue
            if hours and not failures and not stops and length > 2 * hours.week > 0:
                # Shift by shift, a changeover of 999999 would take minutes to simulate.
                yield env.timeout(hours.finish(now, length - hours.week) - now)
                length = hours.week
                continue
            stretch = length
            if hours and (until_break := hours.window(now)[1] - now) < stretch:
                stretch = int(until_break)
            if failures and (until_failure := failures.lasts(now)) < stretch:
                stretch = until_failure
            try:
                yield env.timeout(stretch)
            except simpy.Interrupt:
                # A user's process has stopped the machine.
                stretch = int(env.now) - now
            length -= stretch
            if failures:
                failures.worked(stretch, now + stretch)
            if stops:
                break
        self.left = length

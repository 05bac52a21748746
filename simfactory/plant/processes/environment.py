"""The SimPy environment of a user's processes, whose clock shows the scenario's units."""

import heapq
import math
from itertools import count
from typing import Any, NoReturn

import simpy
from simpy.events import NORMAL, EventPriority, ProcessGenerator

from simfactory.model.errors import InputError
from simfactory.model.time import Clock

_MOST_EVENTS_AT_AN_INSTANT = 1_000_000


class UnitEnvironment(simpy.Environment):
    """Takes and shows times in units, but keeps them in ticks, so that they meet the plant's.

    Its events are apart from the plant's. So a process that only watches changes no tie, and one
    that loops for ever does not pass for work still to do.
    """

    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self.tick = 0
        self._clock = clock
        self._events: list[tuple[int, int, int, simpy.Event]] = []
        self._serial = count()
        self._steps = 0
        self._running: dict[simpy.Event, ProcessGenerator] = {}

    @property
    def now(self) -> float:
        return self._clock.plain(self.tick)

    @property
    def next_tick(self) -> float:
        return self._events[0][0] if self._events else math.inf

    def peek(self) -> float:
        return self.next_tick / self._clock.ticks_per_unit

    def ticks(self, delay: float) -> int:
        if not 0 <= delay < math.inf:
            raise InputError(f"a process waits for {delay!r}; expected a time of 0 or more")
        return round(float(delay) * self._clock.ticks_per_unit)

    def schedule(
        self, event: simpy.Event, priority: EventPriority = NORMAL, delay: float = 0
    ) -> None:
        if delay != math.inf:
            tick = self.tick + self.ticks(delay) if delay else self.tick
            heapq.heappush(self._events, (tick, priority, next(self._serial), event))

    def at(self, tick: int) -> simpy.Event:
        """Return a timeout that ends at this very tick, which a float might miss."""
        event = self.timeout(math.inf)
        heapq.heappush(self._events, (tick, NORMAL, next(self._serial), event))
        return event

    def process(self, generator: ProcessGenerator) -> simpy.Process:
        process = simpy.Process(self, generator)
        self._running[process] = generator
        process.callbacks.append(self._forget)
        return process

    def _forget(self, process: simpy.Event) -> None:
        del self._running[process]

    def work_off(self, tick: int) -> None:
        """Move the clock on, and process the events of that instant."""
        if tick > self.tick:
            self.tick, self._steps = tick, 0
        while self._events and self._events[0][0] <= self.tick:
            event = heapq.heappop(self._events)[-1]
            callbacks, event.callbacks = event.callbacks, None  # type: ignore[assignment]
            self._steps += 1
            if self._steps > _MOST_EVENTS_AT_AN_INSTANT:
                self._refuse_endless_instant(callbacks)
            for callback in callbacks:
                callback(event)
            if not event.ok and not event.defused:
                # SimPy would raise a copy, which lacks the lines of the user's own code.
                failure: Any = event.value
                raise failure

    def _refuse_endless_instant(self, callbacks: list[Any]) -> NoReturn:
        owners = (getattr(callback, "__self__", None) for callback in callbacks)
        names = [owner.name for owner in owners if isinstance(owner, simpy.Process)]
        raise InputError(
            f"{f'the process {names[0]}' if names else 'a process'} lets no time pass: there are"
            f" over {_MOST_EVENTS_AT_AN_INSTANT:,} events at {self._clock.say_instant(self.tick)}"
        )

    def close(self) -> None:
        """End the processes now, so that their ``finally`` blocks still find the plant."""
        for generator in list(self._running.values()):
            generator.close()

    def step(self) -> NoReturn:
        raise InputError("a process cannot call env.run or env.step: simulate runs the clock")

    def run(self, until: object = None) -> NoReturn:
        self.step()

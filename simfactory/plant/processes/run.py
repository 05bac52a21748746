"""Puts a user's processes on the floor of one run."""

import inspect
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

import simpy

from simfactory.model.errors import InputError
from simfactory.plant.controller import Controller
from simfactory.plant.durations import Durations
from simfactory.plant.processes.floor import OpenFloor
from simfactory.plant.processes.view import PlantView, Recording

OwnProcess = Callable[[simpy.Environment, PlantView], Any]


def checked_processes(processes: Iterable[OwnProcess]) -> tuple[OwnProcess, ...]:
    expected = "expected a list of functions of (env, plant)"
    if not isinstance(processes, Iterable) or isinstance(processes, str):
        raise InputError(f"processes is {processes!r}; {expected}")
    listed = tuple(processes)
    for each in listed:
        if inspect.isgenerator(each):
            raise InputError(f"pass the process {each.__name__} itself, without calling it")
        try:
            inspect.signature(each).bind("env", "plant")
        except (TypeError, ValueError) as error:
            name = getattr(each, "__name__", repr(each))
            raise InputError(f"the process {name} does not fit: {error}; {expected}") from None
    return listed


class Processes:
    """Builds the floor for one run, and keeps what the judge must know of it afterwards."""

    def __init__(
        self,
        functions: Sequence[OwnProcess],
        seed: int,
        replication: int,
        record: Recording,
        end: int | None,
    ) -> None:
        """``end`` is the tick at which a long run ends, and the processes with it."""
        self._end = end
        self.stop_begins: list[tuple[int, int]] = []
        self._functions, self._key, self._record = functions, (seed, replication), record

    def floor(self, durations: Durations, controller: Controller) -> OpenFloor:
        floor = OpenFloor(durations, controller)
        self.stop_begins = floor.stop_begins
        env, plant = floor.user_env, PlantView(floor, self._key, self._record)

        def start(_: object) -> None:
            for function in self._functions:
                # A plain function may start processes of its own, and return nothing.
                if isinstance(started := function(env, plant), Generator):
                    env.process(started)
                elif not isinstance(started, simpy.Event | None):
                    name = getattr(function, "__name__", repr(function))
                    raise InputError(f"the process {name} returns {started!r}; expected a yield")

        env.at(0).callbacks.append(start)
        if self._end is not None:
            floor.end_processes_at(self._end)
        return floor

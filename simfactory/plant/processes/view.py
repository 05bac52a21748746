"""The plant as a user's process sees it: by the scenario's ids, and in its units."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from random import Random
from types import MappingProxyType
from typing import NamedTuple

import simpy

from simfactory.model.errors import InputError, suggestion
from simfactory.model.shop import NOTHING
from simfactory.model.time import Number
from simfactory.plant.part import ON_MACHINE
from simfactory.plant.processes.floor import OpenFloor
from simfactory.plant.processes.station import StoppableStation
from simfactory.plant.workstation import BLOCKED, SETTING_UP, WORKING


class JobFacts(NamedTuple):
    product: str | None
    quantity: float
    release: float
    due: float | None
    priority: float
    labels: Mapping[str, object]


class Waiting(NamedTuple):
    job: str
    operation: str
    since: float


Recording = Callable[[int, str, float, str], None]
"""Takes a figure's tick, name, value and statistic."""


class PlantView:
    """What a process can read, wait for and do."""

    def __init__(self, floor: OpenFloor, key: tuple[int, int], record: Recording) -> None:
        """``key`` is the seed and the replication."""
        self._floor, self._key, self._record = floor, key, record
        self._shop = shop = floor.shop
        self._env, self._orders = floor.user_env, floor.orders
        self._positions = {
            "machine": {m.id: k for k, m in enumerate(shop.machines) if m.bay_of == NOTHING},
            "job": {job.id: k for k, job in enumerate(shop.jobs)},
            "material": {material.id: k for k, material in enumerate(shop.materials)},
        }
        self._generators: dict[str, Random] = {}

    def _find(self, kind: str, name: str) -> int:
        return _look_up(kind, name, self._positions[kind])

    def _station(self, machine: str) -> StoppableStation:
        position = self._find("machine", machine)
        if position in self._unlimited:
            raise InputError(f"{machine!r} is unlimited, so it has no state and cannot be stopped")
        return self._floor.machines[position]

    @cached_property
    def _unlimited(self) -> set[int]:
        listed = (m.id for m in self._shop.scenario.machines if m.unlimited)
        return {self._find("machine", name) for name in listed}

    @cached_property
    def machines(self) -> Sequence[str]:
        """The machines' ids. Those of a work centre are ``mill#1``, ``mill#2`` and so on."""
        return tuple(self._positions["machine"])

    @cached_property
    def jobs(self) -> Mapping[str, JobFacts]:
        """Every job by its id, with this run's dates, earliest release first."""
        plain, facts = self._shop.clock.plain, {}
        for job in sorted(self._shop.jobs, key=lambda job: job.release):
            listed, due = job.listed, None if job.due is None else plain(job.due)
            dates = plain(job.release), due
            facts[job.id] = JobFacts(
                listed.product, float(listed.quantity), *dates, job.priority, listed.labels
            )
        return MappingProxyType(facts)

    def wip(self) -> list[str]:
        """Return the jobs that have been on a machine and are not complete."""
        return [self._shop.jobs[job].id for job in self._orders.inside]

    def held(self) -> list[str]:
        """Return the jobs that have arrived and are held, in the order of their arrival."""
        return [self._shop.jobs[k].id for k in self._orders.present if k in self._orders.holds]

    def queue(self, machine: str) -> list[Waiting]:
        """Return the operations that are due and could go to a machine, longest waiting first."""
        shop, position, found = self._shop, self._find("machine", machine), set()
        for job in self._orders.present:
            for part in () if job in self._orders.holds else self._orders.parts(job):
                for operation, target in () if part.place == ON_MACHINE else part.routes:
                    since = max(part.ready_since, shop.release(operation))
                    if shop.sites[target] == position and since <= self._env.tick:
                        found.add((since, job, operation))
        return [
            Waiting(shop.jobs[job].id, shop.operations[operation].id, shop.clock.plain(since))
            for since, job, operation in sorted(found)
        ]

    def state(self, machine: str) -> str:
        """Return ``working``, ``setup``, ``blocked``, ``down``, ``off_shift`` or ``idle``."""
        station, now = self._station(machine), self._env.tick
        if (own := station.spec.availability) and own.earliest_start(now) > now:
            return "off_shift"
        is_failed = station.failures and station.failures.up_at(now) > now
        if is_failed or self._floor.is_stopped(station):
            return "down"
        if station.state in (SETTING_UP, WORKING):
            if station.hours and station.hours.earliest_start(now) > now:
                return "idle"
            return "working" if station.state == WORKING else "setup"
        return "blocked" if station.state == BLOCKED else "idle"

    def stock(self, material: str) -> float:
        """Return how much of a material is in stock."""
        position = self._find("material", material)
        amount = self._floor.stock.free[len(self._shop.crews) + position]
        return amount / self._shop.materials[position].scale

    def arrived(self, job: str | None = None) -> simpy.Event:
        """Wait until a job, or else the next, could begin if it were not held. Gives its id."""
        return self._job_event("arrived", job, self._orders.arrived)

    def completed(self, job: str | None = None) -> simpy.Event:
        """Wait until a job, or else the next, is complete. Gives its id."""
        return self._job_event("completed", job, self._orders.completed)

    def _job_event(self, kind: str, job: str | None, past: set[int]) -> simpy.Event:
        if job is not None and self._find("job", job) in past:
            return self._env.event().succeed(job)
        return self._floor.event_for(kind, job)

    def started(
        self, job: str | None = None, operation: str | None = None, machine: str | None = None
    ) -> simpy.Event:
        """Wait for the next such start. Gives its ``job``, ``operation`` and ``machine``."""
        return self._work_event("started", job, operation, machine)

    def ended(
        self, job: str | None = None, operation: str | None = None, machine: str | None = None
    ) -> simpy.Event:
        """Wait for the next such end. Gives its ``job``, ``operation`` and ``machine``."""
        return self._work_event("ended", job, operation, machine)

    def _work_event(
        self, kind: str, job: str | None, operation: str | None, machine: str | None
    ) -> simpy.Event:
        shop, known = self._shop, self._operation_ids
        if job is not None:
            known = {shop.operations[k].id: k for k in shop.jobs[self._find("job", job)].operations}
        if operation is not None:
            _look_up("operation", operation, known)
        if machine is not None:
            self._find("machine", machine)
        return self._floor.event_for(kind, job, operation, machine)

    @cached_property
    def _operation_ids(self) -> dict[str, int]:
        return {step.id: k for k, step in enumerate(self._shop.operations)}

    def settled(self) -> simpy.Event:
        """Wait until all work that can start at this instant has started."""
        return self._floor.event_for("settled")

    def stop(self, machine: str, length: float | simpy.Event) -> simpy.Event:
        """Stop a machine for a time, or until an event, and return the event of the stop's end.

        Running work pauses and then resumes, as in a failure.
        """
        station, env = self._station(machine), self._env
        if isinstance(length, simpy.Event) and length.env is env:
            until, ticks = length, 0
        elif isinstance(length, numbers.Real | Number) and 0 <= float(length) < math.inf:
            until, ticks = env.timeout(length), env.ticks(length)
        else:
            raise InputError(
                f"a process stops {machine!r} for {length!r};"
                " expected a time of 0 or more, or an event of its env"
            )
        if not (until.processed or self._floor.is_over):
            self._floor.stop(station, until, ticks)
        return until

    def hold(self, job: str) -> None:
        """Keep a job that has not begun outside the plant, until `release`."""
        self._change(self._orders.hold, job)

    def release(self, job: str) -> None:
        """Undo one `hold`. The job still keeps to its own release date, and to a schedule."""
        self._change(self._orders.release, job)

    def _change(self, change: Callable[[int], None], job: str) -> None:
        position = self._find("job", job)
        if not self._floor.is_over:
            self._floor.act()
            change(position)

    def record(self, name: str, value: float, *, statistic: str = "mean") -> None:
        """Add a row to the result's ``records``. Their ``statistic`` becomes a metric."""
        self._record(self._env.tick, name, value, statistic)

    def random(self, name: str) -> Random:
        """Return the generator of this name, which the seed and the replication decide."""
        if not isinstance(name, str):
            raise InputError(f"a process asks for the generator {name!r}; expected a name")
        if name not in self._generators:
            self._generators[name] = Random(repr((*self._key, name)))
        return self._generators[name]


def _look_up(kind: str, name: str, positions: Mapping[str, int]) -> int:
    if not isinstance(name, str) or name not in positions:
        hint = suggestion(name, positions)
        raise InputError(f"a process names the unknown {kind} {name!r}; {hint}")
    return positions[name]

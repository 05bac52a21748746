"""Collects the times of one run, in a row for each attempt at an operation."""

from array import array
from typing import Any, Literal

import numpy as np

from simfactory.model.shop import NOTHING
from simfactory.model.trace import Stretch, Trace, Wait, drawn_attempts, first_attempts, stops_until
from simfactory.plant.durations import Durations
from simfactory.plant.workstation import IDLE, Workstation


class Recorder:
    """Has the fields of `Trace`, as packed arrays that are quick to write one item at a time."""

    def __init__(self, durations: Durations) -> None:
        self._durations = durations
        shop, self.fates = durations.shop, durations.fates
        self.attempts = first_attempts(shop) if self.fates is None else drawn_attempts(self.fates)
        self.operation_of: list[int] = self.attempts["operation"].tolist()
        self.void: set[int] = set(np.flatnonzero(self.attempts["is_void"]).tolist())
        self.row = list(range(len(shop.operations)))
        """For each operation, the row of the attempt that is due, or else of the latest."""
        size = len(self.operation_of)
        blank = array("q", [NOTHING]) * size
        self.order = array("q")
        self.batch = array("q", range(size))
        self.staffing = blank[:]
        self.machine = blank[:]
        self.arrival = blank[:]
        self.loaded = blank[:]
        self.setup_start = blank[:]
        self.setup_end = blank[:]
        self.setup_work = array("q", [0]) * size
        self.start = blank[:]
        self.finish = blank[:]
        self.departure = blank[:]
        self.cleared = blank[:]
        self.unblocked_by: dict[int, int] = {}
        self.stretches: list[Stretch] = []

    def attempt(self, operation: int) -> int:
        row = self.row[operation]
        return 0 if row == operation else int(self.attempts["attempt"][row])

    def share(self, row: int, units: Literal["quantity", "good"]) -> float:
        """Return the part of its order that goes into a row's work, or comes out of it."""
        if self.fates is None:
            return 1.0
        shop = self._durations.shop
        ordered = shop.jobs[shop.operations[self.operation_of[row]].job].listed.quantity
        return float(self.attempts[units][row]) / float(ordered)

    def trace(
        self, stations: list[Workstation], waits: dict[int, Wait], until: int | None = None
    ) -> Trace:
        """With ``until``, the run was cut short there, and stops and stretches end there too."""
        columns: dict[str, Any] = {
            name: np.frombuffer(values, np.int64)
            for name, values in vars(self).items()
            if isinstance(values, array)
        }
        end = max(0, *(int(columns[name].max()) for name in ("finish", "setup_end", "arrival")))
        if until is not None:
            end = until
            # A part's arrival is recorded as it sets off.
            for times in (columns["arrival"], columns["loaded"]):
                times[times >= until] = NOTHING
            for work in (each.work for each in stations if each.state != IDLE):
                if work and work.stretch is not None:
                    self.stretches[work.stretch] = self.stretches[work.stretch]._replace(end=until)
        stops = []
        for station in stations:
            if station.failures:
                station.failures.up_at(end)
                stops += [(station.index, *stop) for stop in station.failures.stops]
        return Trace(
            shop=self._durations.shop,
            unblocked_by=self.unblocked_by,
            stretches=self.stretches,
            waits=waits,
            end=end,
            is_sampled=self._durations.is_sampled,
            **stops_until(stops, end) | self.attempts | columns,
        )

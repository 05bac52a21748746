"""Collects the times of one run."""

from array import array
from typing import Any

import numpy as np

from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Breakdown, Trace, Wait, first_attempts
from simfactory.plant.workstation import Workstation


class Recorder:
    """Has the fields of `Trace`, as packed arrays that are quick to write one item at a time."""

    def __init__(self, size: int) -> None:
        blank = array("q", [NOTHING]) * size
        self.order = array("q")
        self.batch = array("q", range(size))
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

    def trace(
        self, shop: Shop, stations: list[Workstation], waits: dict[int, Wait], is_sampled: bool
    ) -> Trace:
        columns: dict[str, Any] = {
            name: np.frombuffer(values, np.int64)
            for name, values in vars(self).items()
            if isinstance(values, array)
        }
        end = max(0, *(int(columns[name].max()) for name in ("finish", "setup_end", "arrival")))
        breakdowns = []
        for station in stations:
            if station.failures:
                station.failures.up_at(end)
                breakdowns += [
                    Breakdown(station.index, begin, min(until, end))
                    for begin, until in station.failures.repairs
                    if begin < min(until, end)
                ]
        return Trace(
            shop=shop,
            unblocked_by=self.unblocked_by,
            breakdowns=breakdowns,
            maintenance=[],
            stretches=[],
            waits=waits,
            end=end,
            is_sampled=is_sampled,
            **first_attempts(shop) | columns,
        )

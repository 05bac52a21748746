"""Checks a trace against the scenario, so that a fault in the plant cannot pass as a result."""

from collections.abc import Iterator

import numpy as np

from simfactory.analysis.judge.durations import closed_starts, wrong_ends
from simfactory.analysis.judge.limits import early_starts
from simfactory.analysis.judge.staffing import crew_shortages
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.metrics.levels import store_levels
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace


def audit(trace: Trace, table: Timetable) -> None:
    if fault := next(_faults(trace, table), None):
        raise ConsistencyError(f"the simulation broke a rule of the plant: {fault}")


def _faults(trace: Trace, table: Timetable) -> Iterator[str]:
    shop, order = trace.shop, trace.order
    if (np.bincount(order, minlength=len(trace.start)) != (trace.start != NOTHING)).any():
        yield "an operation started twice, or without a record"
    never = np.iinfo(np.int64).max
    departure = np.where(trace.departure == NOTHING, never, trace.departure)
    cleared = np.where(trace.cleared == NOTHING, never, trace.cleared)
    first_use = np.where(trace.setup_start == NOTHING, trace.loaded, trace.setup_start)
    previous, source = table.previous, table.came_from
    stages = (trace.arrival, trace.loaded, trace.start, trace.finish, departure, cleared)
    faults = {
        "has its times out of order": (np.diff(stages, axis=0) < 0).any(axis=0),
        "starts during its setup": trace.setup_end > trace.start,
        "shares its machine with another part": (previous != NOTHING)
        & (departure[previous] > np.minimum(first_use, trace.loaded)),
        "is in two places at once": (source != NOTHING) & (cleared[source] > trace.arrival),
        "is left behind in a finished run": trace.is_finished & (cleared == never),
    }
    if not trace.is_sampled:
        faults["has the wrong setup"] = trace.setup_work != table.setup
    for fault, is_wrong in faults.items():
        yield from (f"{shop.label(k)} {fault}" for k in order[is_wrong[order]].tolist())
    for store in store_levels(trace, only_finite=True):
        if store.capacity is not None and store.level.max() > store.capacity:
            yield f"the {store.side} store of {shop.machines[store.machine].id} overflows"
    # Drawn lengths are not the scenario's, so the checks below would not hold for them.
    if not trace.is_sampled:
        ends = wrong_ends(table, trace.finish.tolist())
        for check in (early_starts(table), closed_starts(table), ends, crew_shortages(table)):
            yield from (found.message for found in check)

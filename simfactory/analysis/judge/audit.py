"""Checks a trace against the scenario, so that a fault in the plant cannot pass as a result."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from simfactory.analysis.activities import machine_freed
from simfactory.analysis.judge.durations import closed_starts, wrong_ends
from simfactory.analysis.judge.limits import early_starts
from simfactory.analysis.judge.staffing import crew_shortages
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.metrics.levels import store_levels
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints, Trace

Faults = Iterator[tuple[str, NDArray[np.bool_]]]
"""What can be wrong with a row, and for which rows it is."""


def audit(trace: Trace, table: Timetable) -> None:
    if fault := next(_faults(trace, table), None):
        raise ConsistencyError(f"the simulation broke a rule of the plant: {fault}")


def _faults(trace: Trace, table: Timetable) -> Iterator[str]:
    shop, order = trace.shop, trace.order
    if (np.bincount(order, minlength=len(trace.start)) != (trace.start != NOTHING)).any():
        yield "an operation started twice, or without a record"
    for check in (_attempts_and_batches, _movements, _setups, _repairs):
        for fault, is_wrong in check(trace, table):
            yield from (f"{table.label(k)} {fault}" for k in order[is_wrong[order]].tolist())
    for store in store_levels(trace, only_finite=True):
        if store.capacity is not None and store.level.max() > store.capacity:
            yield f"the {store.side} store of {shop.machines[store.machine].id} overflows"
    # Drawn lengths are not the scenario's. Every other rule holds for a sampled run's own times.
    ends = () if trace.is_sampled else wrong_ends(table, trace.finish.tolist())
    for findings in (early_starts(table), closed_starts(table), ends, crew_shortages(table)):
        yield from (found.message for found in findings)


def _attempts_and_batches(trace: Trace, _: Timetable) -> Faults:
    rows, batch = np.arange(len(trace.start)), trace.batch
    in_turn = trace.order[np.argsort(trace.operation[trace.order], kind="stable")]
    operations, count = trace.operation[in_turn], np.zeros_like(rows)
    count[in_turn] = np.arange(len(in_turn)) - np.searchsorted(operations, operations)
    is_misplaced = (count == 0) != (trace.operation == rows)
    yield "is not the next attempt at its operation", is_misplaced | (trace.attempt != count)
    yield "repeats work in a run without chance", (count > 0) & (not trace.is_sampled)
    shared = np.array([batch, trace.machine, trace.start, trace.finish])
    yield "does not start and end with its batch", (shared != shared[:, batch]).any(axis=0)
    yield "has a setup apart from its batch", (batch != rows) & (trace.setup_start != NOTHING)


def _movements(trace: Trace, table: Timetable) -> Faults:
    departure = np.where(trace.departure == NOTHING, NEVER, trace.departure)
    cleared = np.where(trace.cleared == NOTHING, NEVER, trace.cleared)
    stages = (trace.arrival, trace.loaded, trace.start, trace.finish, departure, cleared)
    yield "has its times out of order", np.diff(stages, axis=0).min(axis=0) < 0
    first_use = np.where(trace.setup_start == NOTHING, trace.loaded, trace.setup_start)
    previous, source = table.previous, table.came_from
    is_taken = machine_freed(trace, NEVER)[previous] > np.minimum(first_use, trace.loaded)
    yield "shares its machine with another part", (previous != NOTHING) & is_taken
    yield "is in two places at once", (source != NOTHING) & (cleared[source] > trace.arrival)
    yield "is left behind in a finished run", trace.is_finished & (cleared == NEVER)


def _setups(trace: Trace, table: Timetable) -> Faults:
    yield "starts during its setup", trace.setup_end > trace.start
    yield "has the wrong setup", trace.setup_work != table.setup
    is_closed = np.zeros(len(trace.start), bool)
    for clock, rows in table.setup_calendars:
        is_closed[rows] = ~clock.is_open(trace.setup_start[rows])
    yield "begins its setup in closed hours", is_closed
    delay = trace.setup_end - table.setups_done(trace.setup_start)
    # Only a repair can hold a setup up.
    yield "ends its setup at the wrong time", delay < 0 if trace.breakdowns else delay != 0


def _repairs(trace: Trace, table: Timetable) -> Faults:
    repairs: Ints = np.array(trace.breakdowns, np.int64).reshape(-1, 3)
    is_down = np.zeros(len(trace.start), bool)
    for machine in np.unique(repairs[:, 0]).tolist():
        lane = table.lanes[machine]
        begins, ends = np.sort(repairs[repairs[:, 0] == machine, 1:], axis=0).T
        for time in (trace.start[lane], trace.setup_start[lane]):
            is_down[lane] |= begins.searchsorted(time, "right") > ends.searchsorted(time, "right")
    yield "starts, or begins its setup, during a repair", is_down

"""Checks a trace against the scenario, so that a fault in the plant cannot pass as a result."""

from collections.abc import Collection, Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from simfactory.analysis.activities import machine_freed
from simfactory.analysis.judge.durations import closed_starts, wrong_ends
from simfactory.analysis.judge.limits import early_starts
from simfactory.analysis.judge.materials import material_shortages
from simfactory.analysis.judge.pacing import freed_crews
from simfactory.analysis.judge.staffing import crew_shortages
from simfactory.analysis.judge.stretches import wrong_stretches
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.metrics.levels import store_levels
from simfactory.model.errors import ConsistencyError
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints, Trace

Faults = Iterator[tuple[str, NDArray[np.bool_]]]
"""What can be wrong with a row, and for which rows it is."""


def audit(trace: Trace, table: Timetable, stop_begins: Collection[tuple[int, int]] = ()) -> None:
    if fault := next(_faults(trace, table, set(stop_begins)), None):
        raise ConsistencyError(f"the simulation broke a rule of the plant: {fault}")


def _faults(trace: Trace, table: Timetable, stop_begins: set[tuple[int, int]]) -> Iterator[str]:
    shop, order = trace.shop, trace.order
    if (np.bincount(order, minlength=len(trace.start)) != (trace.start != NOTHING)).any():
        yield "an operation started twice, or without a record"
    yield from _void_rows(trace, table)
    if not set(trace.maintenance) <= set(trace.breakdowns):
        yield "maintenance does not count as a stop"
    repairs = partial(_repairs, stop_begins=stop_begins)
    for check in (_attempts_and_batches, _lots, _teams, _movements, _setups, repairs):
        for fault, is_wrong in check(trace, table):
            yield from (f"{table.label(k)} {fault}" for k in order[is_wrong[order]].tolist())
    for store in store_levels(trace, only_finite=True):
        if store.capacity is not None and store.level.max() > store.capacity:
            yield f"the {store.side} store of {shop.machines[store.machine].id} overflows"
    # Drawn lengths are not the scenario's. Every other rule holds for a sampled run's own times.
    yield from wrong_stretches(trace, table)
    ends = () if trace.is_sampled else wrong_ends(table, trace.finish.tolist(), _ends(table))
    shortages = crew_shortages(table), material_shortages(table)
    for findings in (early_starts(table), closed_starts(table), ends, *shortages):
        yield from (found.message for found in findings)


def _ends(table: Timetable) -> Ints:
    """Work that may wait for its crew or for transfer lots has its stretches checked instead."""
    may_wait = np.zeros(len(table.start), bool)
    for row in (row for row, is_setup in table.stretches if not is_setup):
        may_wait[row] = row in table.feeders or bool(freed_crews(table.shop, table.crews[row]))
    return np.where(may_wait[table.batch], table.end, table.end_by_calendar)


def _void_rows(trace: Trace, table: Timetable) -> Iterator[str]:
    for row in np.flatnonzero(trace.is_void).tolist():
        step = table.steps[row]
        is_scrapped = any(trace.good[k] == 0 for k in table.rows_of(step.job))
        is_scrapped |= _has_gap(table, step.job)
        if trace.start[row] != NOTHING or trace.setup_start[row] != NOTHING:
            yield f"{table.label(row)} is done, though its lot does not come"
        elif not trace.is_sampled or not (step.probability < 1 or is_scrapped or trace.waits):
            yield f"{table.label(row)} is left out for no reason"


def _has_gap(table: Timetable, job: int) -> bool:
    """The scrap and rework of an operation that a schedule leaves out are still drawn."""
    return any(map(table.is_left_out, table.shop.jobs[job].operations))


def _lots(trace: Trace, table: Timetable) -> Faults:
    if not trace.shop.has_chances:
        return
    source, steps = table.came_from, table.steps
    may_scrap = np.array([step.scrap > 0 for step in steps]) & trace.is_sampled
    lost = trace.quantity - trace.good
    yield "loses or gains units for no reason", (lost < 0) | ((lost > 0) & ~may_scrap)
    is_followed = [
        job.has_chances and not _has_gap(table, k) for k, job in enumerate(trace.shop.jobs)
    ]
    has_source = (source != NOTHING) & np.array(is_followed)[[step.job for step in steps]]
    yield (
        "has other units than its lot has left",
        has_source & (trace.quantity != trace.good[source]),
    )
    back_to = np.array([step.back_to if step.rework else NEVER for step in steps])[source]
    goes_back = has_source & (trace.operation <= trace.operation[source])
    yield "is repeated without rework", goes_back & (trace.operation < back_to)


def _teams(trace: Trace, table: Timetable) -> Faults:
    choices = np.array([len(step.staffings) for step in table.steps])
    staffing = trace.staffing[trace.batch]
    yield (
        "is done by nobody who has the skill",
        (choices > 0) & (choices[trace.batch] > 0) & (staffing == NOTHING),
    )
    is_ordinary = np.array([not spec.capacity for spec in trace.shop.machines])[trace.machine]
    is_shared = trace.batch != np.arange(len(trace.batch))
    yield "is in a batch on an ordinary machine", is_shared & is_ordinary & trace.shop.has_batches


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
    stages = (trace.arrival, trace.loaded, trace.start, table.freed, departure, cleared)
    is_unordered = np.diff(stages, axis=0).min(axis=0) < 0
    runs_out = table.freed < trace.finish
    yield "has its times out of order", is_unordered | (runs_out & (table.interval == NEVER))
    is_wrong = np.zeros(len(runs_out), bool)
    for row in trace.order[table.interval[trace.order] < NEVER].tolist():
        excess = table.work_within(row, False)[1].sum() - table.interval[row]
        is_wrong[row] = excess > 0 or (excess < 0 and runs_out[row])
    yield "does not free its machine when its interval ends", is_wrong
    first_use = np.where(trace.setup_start == NOTHING, trace.loaded, trace.setup_start)
    previous, source = table.previous, table.came_from
    is_taken = machine_freed(trace, NEVER)[previous] > np.minimum(first_use, trace.loaded)
    yield "shares its machine with another part", (previous != NOTHING) & is_taken
    is_whole = source != NOTHING
    is_whole[list(table.feeders)] = False
    yield (
        "is in two places at once",
        is_whole & (np.maximum(cleared, trace.finish)[source] > trace.arrival),
    )
    yield "is left behind in a finished run", trace.is_finished & (cleared == NEVER)


def _setups(trace: Trace, table: Timetable) -> Faults:
    yield "starts during its setup", trace.setup_end > trace.start
    yield "has the wrong setup", trace.setup_work != table.setup
    is_closed = np.zeros(len(trace.start), bool)
    for clock, rows in table.setup_calendars:
        is_closed[rows] = ~clock.is_open(trace.setup_start[rows])
    yield "begins its setup in closed hours", is_closed
    delay = trace.setup_end - table.setups_done(trace.setup_start)
    # Only a repair can hold a setup up, or a crew that has left it.
    may_be_late = np.full(len(delay), bool(trace.breakdowns))
    may_be_late[[row for row, is_setup in table.stretches if is_setup]] = True
    yield "ends its setup at the wrong time", (delay < 0) | ((delay > 0) & ~may_be_late)


def _repairs(trace: Trace, table: Timetable, stop_begins: set[tuple[int, int]]) -> Faults:
    services: Ints = np.array(trace.maintenance, np.int64).reshape(-1, 3)
    is_serviced = np.zeros(len(trace.start), bool)
    for machine in np.unique(services[:, 0]).tolist():
        lane = table.lanes[machine]
        begins, ends = np.sort(services[services[:, 0] == machine, 1:], axis=0).T
        for begin, end in ((trace.start, table.freed), (trace.setup_start, trace.setup_end)):
            is_serviced[lane] |= begins.searchsorted(end[lane]) > ends.searchsorted(
                begin[lane], "right"
            )
    yield "is under way during maintenance", is_serviced
    failures = set(trace.breakdowns).difference(trace.maintenance)
    # Unlike a failure, a process may stop work at the very instant of its start.
    periods = [(m, begin + ((m, begin) in stop_begins), end) for m, begin, end in failures]
    repairs: Ints = np.array(periods, np.int64).reshape(-1, 3)
    is_down = np.zeros(len(trace.start), bool)
    for machine in np.unique(repairs[:, 0]).tolist():
        lane = table.lanes[machine]
        begins, ends = np.sort(repairs[repairs[:, 0] == machine, 1:], axis=0).T
        for time in (trace.start[lane], trace.setup_start[lane]):
            is_down[lane] |= begins.searchsorted(time, "right") > ends.searchsorted(time, "right")
    yield "starts, or begins its setup, during a repair", is_down

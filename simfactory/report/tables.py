"""The tables of a run, as columns of plain values in the scenario's ids and units."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from simfactory.analysis.activities import batches
from simfactory.analysis.metrics.levels import entries, store_levels, work_in_progress
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_times, waiting_times
from simfactory.formats.tables.csv_writer import rows_text
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import STATES, Ints, Trace, first_attempts

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Sequence[Any]]

_TRACE_TIMES = ("arrival", "setup_start", "setup_end", "start", "finish", "departure", "cleared")


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def csv_files(listings: Mapping[str, Columns]) -> dict[str, str]:
    """Return the text of each table that has rows, by file name."""
    return {
        name: rows_text(columns, zip(*columns.values(), strict=True))
        for name, columns in listings.items()
        if any(columns.values())
    }


def frame(columns: Columns) -> "pd.DataFrame":
    """Return a DataFrame in which a time that never came is NaN, also in a column of no others."""
    import pandas as pd

    table = pd.DataFrame(columns)
    empty = (name for name in table if name != "machine" and table[name].isna().all())
    return table.astype(dict.fromkeys(empty, float)) if len(table) else table


def trace_table(trace: Trace) -> Columns:
    """Return a row for each activity: those that started in that order, then the rest.

    Only a run with repeated attempts, batches or lost units has the columns that tell of them.
    """
    shop = trace.shop
    rows = np.concatenate([trace.order, np.flatnonzero(trace.start == NOTHING)])
    table = _ids(shop, trace.operation[rows].tolist(), trace.machine[rows].tolist())
    table |= {name: recorded(shop, getattr(trace, name)[rows]) for name in _TRACE_TIMES}
    if trace.attempt.any():
        table["attempt"] = (trace.attempt[rows] + 1).tolist()
    has_batches = bool(batches(trace.batch, trace.order))
    if has_batches or (trace.quantity != first_attempts(shop)["quantity"][trace.operation]).any():
        table["quantity"] = [int(q) if q.is_integer() else q for q in trace.quantity[rows].tolist()]
    if has_batches:
        numbers: dict[int, int] = {}
        table["batch"] = [numbers.setdefault(k, len(numbers) + 1) for k in trace.batch[rows]]
    return table


def job_table(trace: Trace) -> Columns:
    shop, completion = trace.shop, completions(trace)
    ends = [None if end == NOTHING else end for end in completion.tolist()]
    lateness = [
        None if end is None or job.due is None else end - job.due
        for job, end in zip(shop.jobs, ends, strict=True)
    ]
    return {
        "id": [job.id for job in shop.jobs],
        "release": in_units(shop, (job.release for job in shop.jobs)),
        "start": recorded(shop, entries(trace)),
        "completion": in_units(shop, ends),
        "due": in_units(shop, (job.due for job in shop.jobs)),
        "lateness": in_units(shop, lateness),
        "waiting": recorded(shop, waiting_times(trace)),
    }


def machine_table(trace: Trace) -> Columns:
    times = machine_times(trace)
    shares = times / trace.end if trace.end else times + (np.array(STATES) == "idle")
    table: Columns = {"id": [machine.id for machine in trace.shop.machines]}
    table |= {state: recorded(trace.shop, times[:, i]) for i, state in enumerate(STATES)}
    return table | {f"{state}_share": shares[:, i].tolist() for i, state in enumerate(STATES)}


def store_table(trace: Trace) -> Columns:
    table: dict[str, list[Any]] = {"machine": [], "store": [], "time": [], "level": []}
    for store in store_levels(trace):
        table["machine"] += [trace.shop.machines[store.machine].id] * len(store.time)
        table["store"] += [store.side] * len(store.time)
        table["time"] += recorded(trace.shop, store.time)
        table["level"] += store.level.tolist()
    return dict(table)


def wip_table(trace: Trace) -> Columns:
    time, level = work_in_progress(trace)
    return {"time": recorded(trace.shop, time), "level": level.tolist()}


def moved_table(shop: Shop, given: Plan | None, plan: Plan | None) -> Columns:
    """Return the operations that ``plan`` has at another time or place than the user's."""
    before = given.start if given and given.start else ()
    after = plan.start if plan and plan.start else ()
    was, now = (each.machine if each else () for each in (given, plan))
    moved = [
        k
        for k in (plan.order if plan and before and after else ())
        if was[k] != NOTHING and (after[k], now[k]) != (before[k], was[k])
    ]
    return _ids(shop, moved, [now[k] for k in moved]) | {
        "planned_machine": _ids(shop, moved, [was[k] for k in moved])["machine"],
        "planned_start": in_units(shop, (before[k] for k in moved)),
        "start": in_units(shop, (after[k] for k in moved)),
        "delay": in_units(shop, (after[k] - before[k] for k in moved)),
    }


def _ids(shop: Shop, operations: list[int], machines: list[int]) -> Columns:
    steps = [shop.operations[operation] for operation in operations]
    names = [*(each.id for each in shop.machines), None]
    return {
        "job": [shop.jobs[step.job].id for step in steps],
        "operation": [step.id for step in steps],
        "machine": [names[machine] for machine in machines],
    }


def in_units(shop: Shop, ticks: Iterable[int | None]) -> list[float | None]:
    unit = shop.clock.ticks_per_unit
    if unit == 1:
        return list(ticks)
    return [time and (time / unit if time % unit else time // unit) for time in ticks]


def recorded(shop: Shop, ticks: Ints) -> list[float | None]:
    return in_units(shop, [None if time == NOTHING else time for time in ticks.tolist()])

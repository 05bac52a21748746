"""The tables of a run, as columns of plain values in the scenario's ids and units."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from simfactory.analysis.activities import batches, per_job
from simfactory.analysis.metrics.levels import StoreLevels, entries, store_levels, work_in_progress
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_stretches, machine_times, waiting_times
from simfactory.analysis.metrics.tally import good_units
from simfactory.formats.tables.csv_writer import rows_text
from simfactory.model.display import counted
from simfactory.model.distribution import Floats
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, CrewNeeds, Shop
from simfactory.model.trace import STATES, Ints, Trace, first_attempts
from simfactory.report.states import (
    MAINTENANCE,
    has_maintenance,
    listed_machines,
    shown_stretches,
    time_paused,
    unlimited_machines,
)

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Sequence[Any]]

_TRACE_TIMES = ("arrival", "setup_start", "setup_end", "start", "finish", "departure", "cleared")
_NAMES = (
    "resource",
    "machine",
    "batch",
    "family",
    "crews",
    "wait_from",
    "from_operation",
    "made_by",
)


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    return (dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True))


def columns_of(rows: Sequence[Mapping[str, Any]]) -> Columns:
    return {key: [row[key] for row in rows] for key in rows[0]} if rows else {}


def listed(values: Floats) -> list[Any]:
    """Return a column with None for what is not finite, which JSON could not hold."""
    return [value if abs(value) < np.inf else None for value in values.tolist()]


def csv_files(listings: Mapping[str, Columns]) -> dict[str, str]:
    """Return the text of each table that has rows, by file name."""
    return {
        name: rows_text(columns, zip(*columns.values(), strict=True))
        for name, columns in listings.items()
        if any(columns.values())
    }


def frame(columns: Columns, *if_empty: str) -> "pd.DataFrame":
    """Return a DataFrame in which a time that never came is NaN, also in a column of no others.

    Without ``columns`` it has those named, so that code which reads them works on any result.
    """
    import pandas as pd

    table = pd.DataFrame(columns or {name: [] for name in if_empty})
    empty = (name for name in table if name not in _NAMES and table[name].isna().all())
    return table.astype(dict.fromkeys(empty, float)) if len(table) else table


def trace_table(trace: Trace) -> Columns:
    """Return a row for each activity: those that started in that order, then the rest.

    Only a run with rework, batches, scrap, skills and the like has the columns that tell of them.
    """
    shop = trace.shop
    rows = np.concatenate([trace.order, np.flatnonzero(trace.start == NOTHING)])
    machines = np.where(trace.is_void, NOTHING, trace.machine)
    table = _ids(shop, trace.operation[rows].tolist(), machines[rows].tolist())
    table |= {name: recorded(shop, getattr(trace, name)[rows]) for name in _TRACE_TIMES}
    if trace.attempt.any():
        table["attempt"] = (trace.attempt[rows] + 1).tolist()
    names, lost = batch_names(trace), (trace.quantity - trace.good) * (trace.start != NOTHING)
    whole = first_attempts(shop)["quantity"][trace.operation]
    if names or lost.any() or (trace.quantity != whole)[~trace.is_void].any():
        table["quantity"] = _units(trace.quantity[rows])
    if names:
        table["batch"] = [names.get(first) for first in trace.batch[rows].tolist()]
    if lost.any():
        table["scrapped"] = _units(lost[rows])
    if any(step.by_skill for step in shop.operations):
        table["crews"] = [crew_names(trace, row) for row in rows.tolist()]
    if trace.stretches:
        table["paused"] = recorded(shop, time_paused(trace, machine_stretches(trace))[rows])
    if trace.is_void.any():
        table["skipped"] = _reasons_to_skip(trace, rows)
    return table


def batch_names(trace: Trace) -> dict[int, str]:
    """Name the batches as a schedule does, by their first rows. One lot can be a batch too."""
    shared, machines = batches(trace.batch, trace.order), trace.shop.machines
    started = trace.batch[trace.order].tolist() if shared or trace.shop.has_batches else ()
    names, counts = {}, Counter[str]()
    for first in dict.fromkeys(started):
        if (machine := machines[trace.machine[first]]).capacity or first in shared:
            counts[machine.id] += 1
            names[first] = f"{machine.id}-{counts[machine.id]}"
    return names


def crew_names(trace: Trace, row: int) -> str | None:
    """Return who worked on a row. A batch has the crews of its first."""
    first = trace.batch[row]
    team = trace.shop.operations[trace.operation[first]].team(trace.staffing[first])
    return None if trace.start[row] == NOTHING else team_names(trace.shop, team)


def team_names(shop: Shop, team: CrewNeeds) -> str | None:
    return counted({shop.crews[crew].id: number for crew, number in team if number})


def _reasons_to_skip(trace: Trace, rows: Ints) -> list[str | None]:
    steps, begun = trace.shop.operations, trace.order
    ends = trace.operation[begun[trace.good[begun] == 0]].tolist()
    lost_at = {steps[operation].job: operation for operation in ends}
    return [
        None
        if not trace.is_void[row]
        else "all scrapped"
        if steps[row].probability == 1 or row > lost_at.get(steps[row].job, row)
        else "not sampled"
        for row in rows.tolist()
    ]


def _units(quantities: Floats) -> list[float]:
    return [int(q) if q.is_integer() else q for q in quantities.tolist()]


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


def loss_columns(trace: Trace) -> Columns:
    """Return what chance did to each job in this run, where its shop has scrap or rework."""
    steps, table = trace.shop.operations if trace.is_sampled else (), Columns()
    if any(step.scrap for step in steps):
        table["good"] = _units(good_units(trace))
    if any(step.rework for step in steps):
        is_repeat = (trace.attempt > 0) & (trace.start != NOTHING)
        table["repeats"] = per_job(trace, np.add, is_repeat.astype(np.int64)).tolist()
    return table


def machine_table(trace: Trace) -> Columns:
    """Return a row for each machine that the scenario lists."""
    shop, machines = trace.shop, listed_machines(trace.shop)
    times = machine_times(trace)[: len(machines)]
    shares = times / trace.end if trace.end else times + (np.array(STATES) == "idle")
    table: Columns = {"id": [shop.machines[machine].id for machine in machines]}
    table |= {state: recorded(shop, times[:, i]) for i, state in enumerate(STATES)}
    table |= {f"{state}_share": shares[:, i].tolist() for i, state in enumerate(STATES)}
    if has_maintenance(shop):
        bars, serviced = shown_stretches(trace), np.zeros(len(machines), np.int64)
        here = bars.state == MAINTENANCE
        np.add.at(serviced, bars.machine[here], (bars.end - bars.begin)[here])
        table["maintenance"] = recorded(shop, serviced)
        table["maintenance_share"] = (serviced / max(1, trace.end)).tolist()
    return table


def with_unlimited(table: Columns, shop: Shop) -> Columns:
    """Return a table of machines without the states of those that can never be full."""
    if not (unlimited := unlimited_machines(shop)):
        return table
    states = [name for name in table if f"{name}_share" in table]
    blanked = {
        name: [None if k in unlimited else cell for k, cell in enumerate(table[name])]
        for name in (*states, *(f"{state}_share" for state in states))
    }
    return table | blanked | {"unlimited": [k in unlimited for k in listed_machines(shop)]}


def store_table(trace: Trace) -> Columns:
    table: dict[str, list[Any]] = {"machine": [], "store": [], "time": [], "level": []}
    for store in listed_stores(trace):
        table["machine"] += [trace.shop.machines[store.machine].id] * len(store.time)
        table["store"] += [store.side] * len(store.time)
        table["time"] += recorded(trace.shop, store.time)
        table["level"] += store.level.tolist()
    return dict(table)


def listed_stores(trace: Trace) -> list[StoreLevels]:
    """Return the stores' levels, with all that waits for an unlimited machine in one store."""
    sites = np.array([*trace.shop.sites, NOTHING])
    stores = store_levels(replace(trace, machine=sites[trace.machine]))
    return list(islice(stores, 2 * len(listed_machines(trace.shop))))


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

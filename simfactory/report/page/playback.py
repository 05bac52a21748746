"""What the playback needs to know of a trace. Times are in ticks, and NOTHING is never."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from simfactory.analysis.activities import steps_of, work_ends
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import Stretches
from simfactory.analysis.metrics.stock import stock_levels
from simfactory.model.shop import NOTHING
from simfactory.model.trace import WORKING, Ints, Trace
from simfactory.report.figures.chart import STATE_COLOURS
from simfactory.report.lots import held_tools
from simfactory.report.states import SHOWN_STATES, listed_machines
from simfactory.report.subject import Subject
from simfactory.report.wording import title

_MACHINES_SHOWN = 60
_MATERIALS_SHOWN = 20
_TIMES = ("arrival", "loaded", "finish", "departure", "cleared")


def playback(subject: Subject) -> dict[str, Any]:
    trace, timeline, end = subject.run(), subject.timeline, subject.drawn_until
    shop = trace.shop
    steps = steps_of(shop, trace.operation)
    job = np.array([step.job for step in steps])
    reached = np.flatnonzero((trace.arrival != NOTHING) & (trace.arrival <= end))
    following = _following(trace, job)[reached]
    sites, listed = np.array([*shop.sites, NOTHING]), len(listed_machines(shop))
    target = sites[trace.machine]
    for row, wait in trace.waits.items():
        target[row] = sites[wait.machine]
    machines = shop.machines[: min(listed, _MACHINES_SHOWN)]
    stretches = _on_sites(subject.stretches, sites)
    note = subject.run_note() + subject.cut_note()
    if len(machines) < listed:
        note += f"Only the first {len(machines)} of {listed:,} machines are followed. "
    if len(shop.materials) > _MATERIALS_SHOWN:
        note += f"Only the first {_MATERIALS_SHOWN} of {len(shop.materials):,} materials are shown."
    return {
        "note": note,
        "end": end,
        "ticksPerUnit": shop.clock.ticks_per_unit,
        "unit": shop.clock.unit,
        "unitSeconds": shop.clock.unit_seconds,
        "start": timeline.start and timeline.start.isoformat(),
        "clockChanges": timeline.clock_changes,
        "showsSeconds": "%S" in timeline.time_format,
        "endsInDeadlock": not trace.is_finished and bool(trace.waits) and end == trace.end,
        "states": [
            {"name": title(state), "colour": STATE_COLOURS[state]} for state in SHOWN_STATES
        ],
        "machines": [
            {"id": m.id, "input": m.input_store, "output": m.output_store} for m in machines
        ],
        "jobs": [each.id for each in shop.jobs],
        "splitJobs": [k for k, each in enumerate(shop.jobs) if each.transfer_lots > 1],
        "holds": [
            {"tool": shop.crews[hold.crew].id, "job": job, "begin": begin, "end": until}
            for hold, job, begin, until in held_tools(trace)
            if begin <= end
        ],
        "stocks": list(islice(_stocks(trace, end), _MATERIALS_SHOWN)),
        "completions": completions(trace).tolist(),
        "visits": {
            "job": job[reached].tolist(),
            "operation": [_name(steps[k].id, trace.attempt[k]) for k in reached.tolist()],
            "machine": sites[trace.machine[reached]].tolist(),
            "nextMachine": np.where(following == NOTHING, NOTHING, target[following]).tolist(),
            "nextArrival": np.where(
                following == NOTHING, NOTHING, trace.arrival[following]
            ).tolist(),
            **{name: column[reached].tolist() for name, column in _times(trace).items()},
        },
        "stretches": {
            name: getattr(stretches, name).tolist() for name in ("machine", "state", "begin", "end")
        },
    }


def _times(trace: Trace) -> dict[str, Ints]:
    """A lot that runs out is shown on its machine until it ends."""
    times = {name: getattr(trace, name) for name in _TIMES}
    runs_out = work_ends(trace) < trace.finish
    return times | {n: np.where(runs_out, trace.finish, times[n]) for n in ("departure", "cleared")}


def _stocks(trace: Trace, end: int) -> Iterator[dict[str, Any]]:
    for spec, (_, time, level) in zip(trace.shop.materials, stock_levels(trace), strict=True):
        units = level[time <= end] / spec.scale
        yield {"id": spec.id, "time": time[: len(units)].tolist(), "level": units.tolist()}


def _name(operation: str, attempt: int) -> str:
    return f"{operation}, attempt {attempt + 1}" if attempt else operation


def _on_sites(stretches: Stretches, sites: Ints) -> Stretches:
    """Return the stretches by listed machine. Of those that overlap, the playback shows the last.

    So an unlimited machine is working while any of its bays is, and else off shift if it is closed.
    """
    is_bay = sites[stretches.machine] != stretches.machine
    order = np.argsort(np.where(is_bay, stretches.state == WORKING, 0.5), kind="stable")
    stretches = stretches._replace(machine=sites[stretches.machine])
    return Stretches(*(column[order] for column in stretches))


def _following(trace: Trace, job: Ints) -> Ints:
    """Return the row to which each one's part goes next, or NOTHING."""
    rank = len(job) + 1 + trace.is_void
    rank[[k for k, wait in trace.waits.items() if wait.reason != "precedence"]] = len(job)
    rank[trace.order] = np.arange(len(trace.order))
    route = np.lexsort((rank, job))
    has_one_part = np.array([each.routing != "concurrent" for each in trace.shop.jobs])
    goes_on = (job[route[:-1]] == job[route[1:]]) & has_one_part[job[route[1:]]]
    goes_on &= ~trace.is_void[route[1:]]
    following = np.full(len(job), NOTHING)
    following[route[:-1][goes_on]] = route[1:][goes_on]
    return following

"""What the playback needs to know of a trace. Times are in ticks, and NOTHING is never."""

from typing import Any

import numpy as np

from simfactory.analysis.activities import steps_of
from simfactory.analysis.metrics.objectives import completions
from simfactory.model.shop import NOTHING
from simfactory.model.trace import STATES, Ints, Trace
from simfactory.report.figures.chart import STATE_COLOURS
from simfactory.report.subject import Subject
from simfactory.report.wording import title

_MACHINES_SHOWN = 60
_TIMES = ("arrival", "loaded", "finish", "departure", "cleared")


def playback(subject: Subject) -> dict[str, Any]:
    trace, timeline, end = subject.run(), subject.timeline, subject.drawn_until
    shop = trace.shop
    steps = steps_of(shop, trace.operation)
    job = np.array([step.job for step in steps])
    reached = np.flatnonzero((trace.arrival != NOTHING) & (trace.arrival <= end))
    following = _following(trace, job)[reached]
    target = trace.machine.copy()
    for row, wait in trace.waits.items():
        target[row] = wait.machine
    machines = shop.machines[:_MACHINES_SHOWN]
    note = subject.run_note() + subject.cut_note()
    if len(machines) < len(shop.machines):
        note += f"Only the first {len(machines)} of {len(shop.machines):,} machines are followed."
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
        "states": [{"name": title(state), "colour": STATE_COLOURS[state]} for state in STATES],
        "machines": [
            {"id": m.id, "input": m.input_store, "output": m.output_store} for m in machines
        ],
        "jobs": [each.id for each in shop.jobs],
        "completions": completions(trace).tolist(),
        "visits": {
            "job": job[reached].tolist(),
            "operation": [steps[k].id for k in reached.tolist()],
            "machine": trace.machine[reached].tolist(),
            "nextMachine": np.where(following == NOTHING, NOTHING, target[following]).tolist(),
            "nextArrival": np.where(
                following == NOTHING, NOTHING, trace.arrival[following]
            ).tolist(),
            **{name: getattr(trace, name)[reached].tolist() for name in _TIMES},
        },
        "stretches": {
            name: getattr(subject.stretches, name).tolist()
            for name in ("machine", "state", "begin", "end")
        },
    }


def _following(trace: Trace, job: Ints) -> Ints:
    """Return the row to which each one's part goes next, or NOTHING."""
    rank = np.full(len(job), len(job) + 1)
    rank[[k for k, wait in trace.waits.items() if wait.reason != "precedence"]] = len(job)
    rank[trace.order] = np.arange(len(trace.order))
    route = np.lexsort((rank, job))
    has_one_part = np.array([each.routing != "concurrent" for each in trace.shop.jobs])
    goes_on = (job[route[:-1]] == job[route[1:]]) & has_one_part[job[route[1:]]]
    following = np.full(len(job), NOTHING)
    following[route[:-1][goes_on]] = route[1:][goes_on]
    return following

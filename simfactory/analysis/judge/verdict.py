"""Gives the verdict on a run."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from simfactory.analysis.judge.audit import audit
from simfactory.analysis.judge.causes import Causes
from simfactory.analysis.judge.deadlock import deadlocks
from simfactory.analysis.judge.durations import closed_starts, wrong_ends
from simfactory.analysis.judge.job_rules import broken_choices, broken_timing, outlasted_hours
from simfactory.analysis.judge.limits import early_starts
from simfactory.analysis.judge.materials import material_shortages
from simfactory.analysis.judge.staffing import crew_shortages
from simfactory.analysis.judge.storage import blocked_starts
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.analysis.metrics.objectives import objectives
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace

# A job that ends too late may do so by a knock-on delay, which only `Causes` can tell.
_JOB_ENDS = ("deadline", "unavailable")


@dataclass(frozen=True)
class Verdict:
    trace: Trace
    findings: list[Finding]
    """In order of time, after those that have none."""
    objectives: dict[str, int | None]

    @property
    def is_feasible(self) -> bool:
        return not self.findings


def judge(
    trace: Trace,
    promised: Plan | None = None,
    known: Iterable[Finding] = (),
    *,
    tolerance: int = 0,
    stop_begins: Collection[tuple[int, int]] = (),
) -> Verdict:
    """Judge a run, and with ``promised`` also whether it kept that plan's times.

    In a sampled run, missed deadlines and waits that grow too long are results and not findings.
    A knock-on delay within the ``tolerance`` is taken for rounding, and is not listed.
    ``stop_begins`` has the machine and time of each stop that a user's process made.
    """
    actual = Timetable.of_trace(trace)
    audit(trace, actual, stop_begins)
    findings = list(known)
    if promised is not None and promised.start is not None and not _is_kept(trace, promised):
        findings += _against_plan(trace, actual, promised)
    else:
        findings += broken_choices(actual)
        findings += outlasted_hours(actual) if trace.is_sampled else broken_timing(actual)
    findings += deadlocks(trace, actual, findings)
    for found in findings if tolerance else ():
        found.knock_on = [k for k in found.knock_on if k.amount is None or k.amount > tolerance]
    findings.sort(key=lambda found: (found.time is not None, found.time))
    return Verdict(trace, findings, objectives(trace))


def _is_kept(trace: Trace, plan: Plan) -> bool:
    return (
        trace.is_finished
        and np.array_equal(trace.start, np.asarray(plan.start))
        and (plan.end is None or list(plan.end) == trace.finish.tolist())
    )


def _against_plan(trace: Trace, actual: Timetable, plan: Plan) -> list[Finding]:
    staffed = np.flatnonzero(trace.staffing != NOTHING).tolist()
    staffing = {row: int(trace.staffing[row]) for row in staffed} | dict(plan.staffing)
    planned = Timetable.of_plan(trace.shop, replace(plan, staffing=staffing))
    is_late, never_starts = trace.start > planned.start, trace.start == NOTHING
    # The run decides: a conflict on paper is a violation only if the work did not start on time.
    conflicts = [*early_starts(planned), *closed_starts(planned), *crew_shortages(planned)]
    conflicts += material_shortages(planned)
    delaying = [x for x in conflicts if is_late[x.operation] or never_starts[x.operation]]
    delaying += (x for x in blocked_starts(planned) if is_late[x.operation])
    if plan.end:
        # Where paused work has rivals for its crew, the run knows better who resumed first.
        is_confirmed = ~is_late & (trace.finish == np.array(plan.end))
        ends = np.where(is_confirmed & bool(planned.stretches), trace.finish, planned.true_end)
        delaying += wrong_ends(planned, plan.end, ends)
    causes = Causes(trace, planned, actual, delaying)
    if plan.end and planned.stretches and not causes.findings and trace.is_finished:
        causes.findings += wrong_ends(planned, plan.end, trace.finish)
    timing = [found for found in broken_timing(planned) if found.kind not in _JOB_ENDS]
    if not causes.findings and planned.stretches and trace.is_finished:
        timing = [found for found in broken_timing(actual) if found.kind not in _JOB_ENDS]
    return [*causes.findings, *causes.deadlines(), *timing, *broken_choices(planned)]

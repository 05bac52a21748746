"""Runs a user's schedule as planned, and finds the nearest one that the plant can keep."""

from dataclasses import replace

import numpy as np

from simfactory.analysis.judge.rows import Rows, read_rows
from simfactory.analysis.judge.tolerance import Fitting
from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.judge.work_centres.wording import doubt, name_work_centres
from simfactory.experiments.outcome import Outcome, summarize
from simfactory.experiments.rounding import exact_run, suggested_tolerance, without_rounding
from simfactory.experiments.work_begun import progress_at_start, with_running_work
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Exact
from simfactory.plant.run import run_plan, run_with_delays

# Most rounding is fitted on paper. What only a run shows takes another run each time.
_MOST_RUNS = 8


def validate(scenario: Scenario, schedule: Schedule, tolerance: Exact | None = None) -> Outcome:
    progress = progress_at_start(scenario, schedule)
    progress.tell(schedule)
    rows = read_rows(progress.scenario, schedule, tolerance=tolerance)
    shop, plan, _ = rows.reading
    verdict, fitting = _judged(rows, plan)
    has_setup_crews = any(machine.setup_crews for machine in shop.machines)
    if not verdict.is_feasible and plan.start and not plan.setup_start and has_setup_crews:
        # The schedule does not say when its setups are, so it holds if either reading does.
        early = replace(plan, setup_start=[0] * len(plan.start))
        if (other := _judged(rows, early))[0].is_feasible:
            (verdict, fitting), plan = other, early
    run = verdict
    if fitting.has_changed and plan.is_complete():
        fitted = with_running_work(shop, fitting.plan)
        run = judge(exact_run(shop, fitting.shop, fitted, rows.tolerance))
        verdict = run if _is_as_good(run, verdict, rows.tolerance) else verdict
    elif plan.is_complete() and plan.start is not None and not verdict.is_feasible:
        run = judge(run_with_delays(shop, with_running_work(shop, plan)))
    nearest = _runnable(run)
    name_work_centres(shop, verdict.findings, rows.centres, rows.assigned)
    summary = summarize("validate", scenario.objective, verdict)
    return Outcome(
        summary=replace(summary, message=_message(rows, verdict, fitting)),
        scenario=progress.scenario,
        trace=verdict.trace,
        plan=nearest,
        given=without_rounding(plan, nearest, rows.tolerance),
    )


def _judged(rows: Rows, plan: Plan) -> tuple[Verdict, Fitting]:
    shop, _, findings = rows.reading
    fitting = Fitting(shop, plan, rows.tolerance)
    for runs in range(1, _MOST_RUNS + 1):
        trace = run_plan(fitting.shop, fitting.plan)
        verdict = judge(trace, fitting.plan, findings, tolerance=rows.tolerance)
        if runs == _MOST_RUNS or not fitting.mend(verdict.findings, trace.start.tolist()):
            break
    return verdict, fitting


def _is_as_good(exact: Verdict, fitted: Verdict, tolerance: int) -> bool:
    """Whether the run with true durations shows the schedule as well as the fitted one."""
    return (
        exact.is_feasible
        and fitted.is_feasible
        and exact.objectives["tardy_jobs"] == fitted.objectives["tardy_jobs"]
        and np.abs(exact.trace.finish - fitted.trace.finish).max() <= tolerance
    )


def _runnable(run: Verdict) -> Plan | None:
    """No later time mends a missed deadline, so that alone does not rule a schedule out."""
    is_runnable = run.trace.is_finished and all(found.kind == "deadline" for found in run.findings)
    return run.trace.as_plan() if is_runnable else None


def _message(rows: Rows, verdict: Verdict, fitting: Fitting) -> str | None:
    clock = rows.reading.shop.clock
    remarks = [
        doubt(verdict.findings, rows.centres, rows.assigned),
        suggested_tolerance(clock, verdict.findings, rows.tolerance),
    ]
    if fitting.has_changed:
        is_brief = rows.tolerance * clock.unit_seconds < clock.ticks_per_unit
        size = "under a second" if is_brief else f"up to {clock.say_span(rows.tolerance)}"
        remarks.append(f"Differences of {size} were taken for rounding.")
    return " ".join(filter(None, remarks)) or None

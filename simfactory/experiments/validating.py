"""Runs a user's schedule as planned, and finds the nearest one that the plant can keep."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simfactory.analysis.judge.rows import Rows, read_rows
from simfactory.analysis.judge.teams import assign_teams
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
    for other_plan in () if verdict.is_feasible else _other_readings(rows):
        if (other := _judged(rows, other_plan))[0].is_feasible:
            (verdict, fitting), plan = other, other_plan
            break
    run = verdict
    if fitting.has_changed and plan.is_complete():
        fitted = with_running_work(shop, fitting.plan)
        run = judge(exact_run(shop, fitting.shop, fitted, rows.tolerance))
        verdict = run if _is_as_good(run, verdict, rows.tolerance) else verdict
    elif plan.is_complete() and plan.start is not None and not verdict.is_feasible:
        # Once work is late, other people may be free for it than those who were found.
        delayed = replace(plan, staffing=rows.stated_staffing)
        run = judge(run_with_delays(shop, with_running_work(shop, delayed)))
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


def _other_readings(rows: Rows) -> Iterator[Plan]:
    """What a schedule does not say is left to judgement, so it holds if any reading does."""
    shop, plan, _ = rows.reading
    if plan.staffing != rows.stated_staffing:
        yield replace(plan, staffing=rows.stated_staffing)
    if plan.start and not plan.setup_start and any(each.setup_crews for each in shop.machines):
        early = replace(plan, setup_start=[0] * len(plan.start), staffing=rows.stated_staffing)
        yield assign_teams(shop, early, rows.tolerance)[0]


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
    if not rows.has_best_teams and any(found.kind == "crew" for found in verdict.findings):
        remarks.append(
            "Who serves each skill was chosen by a search that does not try every choice, so"
            " other teams may have fewer faults. Name them in a column crews to settle it."
        )
    if any(machine.maintenance for machine in rows.reading.shop.machines):
        remarks.append("Maintenance is left out here; simulate the schedule to see what it delays.")
    if fitting.has_changed:
        is_brief = rows.tolerance * clock.unit_seconds < clock.ticks_per_unit
        size = "under a second" if is_brief else f"up to {clock.say_span(rows.tolerance)}"
        remarks.append(f"Differences of {size} were taken for rounding.")
    return " ".join(filter(None, remarks)) or None

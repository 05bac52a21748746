"""Runs a schedule or a dispatching rule with drawn durations and failures, once or many times."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.long_run.streams import stream_rows
from simfactory.analysis.metrics.tally import Runs, Tally
from simfactory.experiments.outcome import Outcome, summarize
from simfactory.experiments.recorded import with_figures
from simfactory.experiments.rounding import exact_run, without_rounding
from simfactory.experiments.sampling import Sampling, with_risk
from simfactory.experiments.shortages import shortages
from simfactory.experiments.trial import ShopTrial
from simfactory.model.errors import ConsistencyError, InputError, some
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Exact, plain
from simfactory.model.trace import Trace
from simfactory.optimizers.common.replay import orders_of
from simfactory.plant.processes.run import OwnProcess
from simfactory.plant.rules import Rule


def shop_trial(
    scenario: Scenario,
    schedule: Schedule | None,
    rule: Rule | None,
    sampling: Sampling,
    tolerance: Exact | None = None,
    processes: Sequence[OwnProcess] = (),
) -> ShopTrial:
    trial = ShopTrial(
        scenario=scenario,
        schedule=schedule,
        rule=rule,
        seed=sampling.seed,
        warm_up=sampling.warm_up_units,
        tolerance=tolerance,
        evaluator=sampling.evaluator,
        replications=sampling.replications or 1,
        processes=processes,
    )
    if schedule is not None:
        trial.progress.tell(schedule)
    return trial


def simulate(
    scenario: Scenario,
    schedule: Schedule | None,
    rule: Rule | None,
    sampling: Sampling,
    tolerance: Exact | None = None,
    processes: Sequence[OwnProcess] = (),
) -> Outcome:
    """The trace is the first replication's, or that of the first to end in a deadlock."""
    trial = shop_trial(scenario, schedule, rule, sampling, tolerance, processes)
    _, given, findings = trial.reading
    run, trace, tally = trial.first_run, trial.first_trace, None
    if trial.warm_up and trace.is_finished and trace.shop.clock.exact(trace.end) <= trial.warm_up:
        ends = trace.shop.clock.say_span(trace.end)
        raise InputError(f"warm-up is {plain(trial.warm_up)}; expected less than the run's {ends}")
    first = Runs.of_traces(trial.shop, [trace], with_machines=False)
    flow = trial.tallier.metrics(first)
    if sampling.replications:
        tally = with_figures(*sampling.tallies([trial]))
        _check_first_run(tally, float(flow["total_completion"][0]), bool(processes))
        stuck = np.flatnonzero(np.isnan(tally.per_run["makespan"]))
        run = trial.run(int(stuck[0])) if len(stuck) else run
        trace = run.trace
    verdict = judge(trace, known=findings, stop_begins=run.stop_begins)
    summary = summarize("simulate", scenario.objective, verdict)
    summary = replace(
        summary, algorithm=trial.rule_name, seed=sampling.seed, message=_late_pins(trace)
    )
    if tally:
        shares = tally.machine_means("critical_share")
        bottleneck = trial.shop.machines[int(shares.argmax())].id if shares.any() else None
        summary = with_risk(summary, tally, bottleneck).noting(shortages(trial.streams, tally))
    else:
        flow = with_figures(Tally(flow, recorded=[trial.figures(run)])).per_run
        names = (name for name in flow if name not in ALL_OBJECTIVES)
        figures = {k: None if np.isnan(flow[k][0]) else float(flow[k][0]) for k in names}
        summary = replace(summary, metrics={**summary.metrics, **figures})
    plan = trace.as_plan() if trace.is_finished else None
    if plan and trace.is_sampled:
        # Drawn times are one possible outcome, not a plan. Nor are orders that leave work out.
        plan = given or (orders_of(plan) if plan.is_complete() else None)
    elif plan and schedule is not None:
        # Durations may have been fitted to a rounded schedule. What is handed on has the true ones.
        true = shop_of(trial.progress.scenario, denominator=trace.shop.clock.ticks_per_unit)
        if true.operations is not trace.shop.operations:
            exact = exact_run(true, trace.shop, plan, trial.tolerance_in_ticks)
            plan = exact.as_plan() if exact.is_finished else None
            given = given and without_rounding(given, plan, trial.tolerance_in_ticks)
    sums = tally.job_sums if tally else trial.tallier.after_warm_up(first)
    return Outcome(
        summary=summary,
        scenario=trial.progress.scenario,
        streams=stream_rows(scenario, trial.shop, sums, trial.replications),
        trace=trace,
        plan=plan,
        given=given,
        records=run.records.rows,
        trial=None if processes or callable(trial.rule) else replace(trial),
    )


def _late_pins(trace: Trace) -> str | None:
    """Under chance a late start is a result and no violation, but a planner will want to know."""
    shop = trace.shop
    pinned = [k for k in shop.pinned if not shop.operations[k].is_running and trace.is_sampled]
    late = [
        f"{shop.label(k)} by {shop.clock.say_span(delay)}"
        for k in pinned
        if (delay := int(trace.start[k]) - shop.operations[k].pin) > 0
    ]
    found = f"In the run shown, {len(late)} of {len(pinned)} pinned starts are missed"
    return f"{found}: {some(late)}." if late else None


def _check_first_run(tally: Tally, total_completion: float, has_processes: bool) -> None:
    """Compiled code and other machines must repeat what the plant gives here."""
    found = float(tally.per_run["total_completion"][0])
    if not np.isclose(found, total_completion, rtol=1e-9, atol=1e-4, equal_nan=True):
        if has_processes:
            raise InputError(
                "the first replication does not repeat: a process must draw from plant.random,"
                " and keep nothing from one run to the next"
            )
        raise ConsistencyError(
            f"the first replication has total_completion {found}, but {total_completion} in SimPy"
        )

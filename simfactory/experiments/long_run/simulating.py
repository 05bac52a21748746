"""Simulates until a time, and concludes from the ledgers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simfactory.analysis.judge.violation import Violation, listing
from simfactory.analysis.long_run.figures import LONG_RUN_METRICS, OTHER_FIGURES
from simfactory.analysis.long_run.remarks import Remarks, remarks_on, streams_of, with_backlog
from simfactory.analysis.long_run.steady_state import WarmUp, batches_of, outlast_their_start
from simfactory.analysis.long_run.sums import Sums
from simfactory.experiments import options
from simfactory.experiments.long_run.precision import Precision
from simfactory.experiments.long_run.study import Pool, Study
from simfactory.experiments.long_run.trial import LongTrial, Run
from simfactory.experiments.recorded import by_replication
from simfactory.experiments.sampling import Sampling
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.model.trace import Ints

# One run needs enough periods for its batches, and MSER-5 needs them to find a warm-up.
_PERIODS_OF_ONE, _PERIODS_OF_PILOT = 480, 200


@dataclass(frozen=True, kw_only=True, eq=False)
class LongOutcome:
    scenario: Scenario
    rule: str | None
    seed: int
    shown: Run
    """The first replication, whose visits and records are kept."""
    edges: Ints
    periods: Sums
    """The means of the replications."""
    warm_up: int
    """In periods."""
    samples: Sums
    """The replications' sums after the warm-up, or those of the only one's batches."""
    numbers: Sequence[int]
    """The replications that the figures are from."""
    recorded: Mapping[str, Floats]
    """What processes recorded, in each of those."""
    unfinished: int
    violations: Sequence[Violation]
    remarks: Remarks
    caveats: Sequence[str]
    has_window: bool
    is_interrupted: bool


def simulate(
    trial: LongTrial,
    sampling: Sampling,
    finds_warm_up: bool,
    precision: float | Mapping[str, float] | None,
) -> LongOutcome:
    if sampling.cluster is not None and sampling.replications == 1:
        raise InputError("a cluster shares out replications; give --replications 2 or more")
    goal = None
    if precision is not None:
        # Where lots may wait outside for ever, their flow time has no value to converge to.
        has_flow_time = with_backlog(trial.scenario)[list(streams_of(trial.scenario))].all()
        metric = "mean_flow_time" if has_flow_time else "throughput"
        goal = Precision.of(precision, metric, sampling)
        options.choice("metric for precision", goal.metric, LONG_RUN_METRICS)
    count = sampling.replications or 1
    periods = _PERIODS_OF_PILOT if finds_warm_up else trial.periods
    trial = replace(trial, replications=count, periods=periods if count > 1 else _PERIODS_OF_ONE)
    study = Study(trial, sampling, finds_warm_up)
    study.run(goal)
    outcome = _concluded(study)
    if goal and study.pool.numbers:
        found = study.estimate(goal.metric)
        remarks = outcome.remarks.notes if goal.is_met(*found) else outcome.remarks.warnings
        remarks.append(goal.verdict(len(study.pool.numbers), *found))
    return outcome


def _concluded(study: Study) -> LongOutcome:
    trial, pool, edges = study.trial, study.pool, study.trial.edges
    assert study.first
    scenario, warnings = trial.scenario, _endings(study)
    if not pool.numbers:
        # No run reached its end, so the first one's figures are all that there is.
        edges = study.first.ledger.edges
        if len(edges) < 2:
            raise InputError(
                f"millions of lots are waiting before {trial.clock.say_instant(trial.edges[1])},"
                " so the plant is overloaded; a much earlier --until shows where"
            )
        is_warm = len(edges) - 1 > trial.warm_up_periods
        pool = Pool(trial, pool.warm_up if is_warm else WarmUp(0, True))
        pool.add(0, study.first)
        warnings += ["The warm-up was not over, so the figures are from time 0."] * (not is_warm)
    warm_up, samples = pool.settle(), Sums.stacked(pool.totals)
    periods = pool.periods / len(pool.numbers)
    remarks = remarks_on(periods, warm_up.periods, scenario, trial.clock)
    remarks = remarks._replace(overloaded=remarks.overloaded or _fullest(study))
    doubts = ["The run is too short for its warm-up: MSER-5 would drop half or more."]
    doubts *= not warm_up.is_settled
    if len(samples) == 1:
        samples, is_long_enough = batches_of(periods[warm_up.periods :])
        doubts += [
            "The run is too short for sound intervals, as its batches are correlated or hold few"
            " lots. Run for longer, or give --replications."
        ] * (not is_long_enough)
    elif study.wants_steady_state and not outlast_their_start(np.array(pool.courses)):
        doubts.append(
            "The replications are too short for a steady state, so the figures depend on how the"
            " plant starts. Make fewer and longer ones."
        )
    # A longer run is no cure for a plant that has no steady state.
    warnings += remarks.warnings + ([] if remarks.overloaded or study.violations else doubts)
    return LongOutcome(
        scenario=scenario,
        rule=trial.whole.rule_name,
        seed=trial.whole.seed,
        shown=study.first,
        edges=edges,
        periods=periods,
        warm_up=warm_up.periods,
        samples=samples,
        numbers=pool.numbers,
        recorded=_recorded(pool),
        unfinished=study.done - len(study.pool.numbers),
        violations=study.violations,
        remarks=remarks._replace(warnings=warnings),
        caveats=trial.caveats,
        has_window=trial.window[0] < trial.window[1],
        is_interrupted=study.is_interrupted,
    )


def _endings(study: Study) -> list[str]:
    """Say why there are fewer runs than were asked for, or shorter ones."""
    trial, finished, said = study.trial, len(study.pool.numbers), []
    for ledger, violations, _ in study.unfinished:
        end = trial.clock.say_instant(int(ledger.edges[-1]))
        if trial.halt.is_set() and not finished:
            return [f"Interrupted: the figures reach only to {end}."]
        if not violations:
            where = "".join(f", most for {name}" for name in _fullest(study))
            said.append(f"A run is stopped at {end}, as millions of lots are waiting{where}.")
        if study.done > 1:
            rest = "leave them out" if finished else "are the first one's"
            stuck = f"{study.done - finished:,} of {study.done:,} replications do not reach the end"
            said.append(f"{stuck}; the figures {rest}.")
    return said + [f"Interrupted after {study.done:,} of the replications."] * study.is_interrupted


def _fullest(study: Study) -> list[str]:
    """Return the machine with the longest queue, if a run was stopped for all that waited."""
    return [
        study.trial.scenario.machines[ledger.machines["queued"][-1].argmax()].id
        for ledger, violations, _ in study.unfinished
        if len(ledger.machines) and not violations and not study.is_interrupted
    ]


def _recorded(pool: Pool) -> dict[str, Floats]:
    figures = by_replication(pool.recorded)
    if taken := [repr(name) for name in figures if name in (*LONG_RUN_METRICS, *OTHER_FIGURES)]:
        raise InputError(f"a process records {listing(taken)}; expected a name that no metric has")
    return figures

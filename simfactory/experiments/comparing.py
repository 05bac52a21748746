"""Sets schedules, algorithms and variants of a plant side by side, under the same draws."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from simfactory.analysis.judge.line_rows import assignment_of
from simfactory.analysis.judge.line_verdict import LINE_METRICS
from simfactory.analysis.judge.rows import schedule_of
from simfactory.analysis.long_run.figures import LONG_RUN_METRICS
from simfactory.analysis.metrics.estimates import estimate
from simfactory.analysis.metrics.tally import FLOW_METRICS, Tally
from simfactory.experiments import lines, options, solving
from simfactory.experiments.execution import Trial
from simfactory.experiments.line_trial import LineTrial
from simfactory.experiments.long_run.trial import LongTrial, long_trial
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.simulating import shop_trial
from simfactory.experiments.solving import Search
from simfactory.experiments.work_begun import after_past_of
from simfactory.model.assembly import LINE_OBJECTIVES, AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES, Objectives, levels_of, value_in
from simfactory.model.rules import RULES
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.optimizers.registry import method_for
from simfactory.plant.rules import Rule

_WITHOUT_CAUSE = {"yield": 1.0, "wait_excess": 0.0, "wait_exceeded": 0.0}
"""The metrics that only some shops report, and what they come to in the others."""
ONLY_REPORTED = (*FLOW_METRICS, *_WITHOUT_CAUSE)


class Alternative(NamedTuple):
    name: str
    scenario: Scenario | AssemblyLine
    policy: Schedule | Assignment | Rule
    """A name is a dispatching rule, which decides during each run, or an algorithm to plan with."""


class Comparison(NamedTuple):
    rows: list[dict[str, Any]]
    """One for each alternative. Differences are to the first, paired by replication."""
    caveats: list[str]
    samples: list[dict[str, Floats]]
    """For each alternative, each metric's value in each replication."""


def compare(
    alternatives: Sequence[Alternative],
    objective: Objectives | None,
    search: Search,
    sampling: Sampling,
    units: int | None = None,
) -> Comparison:
    first = alternatives[0].scenario
    is_line = isinstance(first, AssemblyLine)
    is_long = is_long_run(first, sampling)
    if objective is None:
        objective = default_objective(first, is_long)
    is_goal = not is_line and not is_long and objective not in ONLY_REPORTED
    if is_line or is_long or (isinstance(objective, str) and objective.isidentifier()):
        check_metric("objective", objective, first, is_long)
    # Algorithms plan for all the levels, and the alternatives are compared by the first.
    metric = levels_of(objective)[0] if is_goal else str(objective)
    if is_goal or (metric in LINE_OBJECTIVES and metric != "cycle_time"):
        search = replace(search, objective=objective)
    if not is_line:
        options.refuse_units(units)
    for alternative in alternatives:
        check(alternative, first)
        if isinstance(alternative.scenario, Scenario) and is_goal:
            solving.check_objective(shop_of(alternative.scenario), objective)
    trials = [trial_of(each, search, sampling, units) for each in _from_one_state(alternatives)]
    tallies = sampling.tallies(trials)
    fill_in(tallies, [metric])
    rows = []
    for alternative, tally in zip(alternatives, tallies, strict=True):
        samples, base = (value_in(each.per_run, metric) for each in (tally, tallies[0]))
        own, change = estimate(samples), estimate(samples - base)
        low, high = own.interval or (None, None)
        change_low, change_high = change.interval or (None, None)
        rows.append(
            {
                "alternative": alternative.name,
                "objective": metric,
                "mean": own.mean,
                "low": low,
                "high": high,
                "p90": own.quantiles and own.quantiles["p90"],
                "difference": change.mean,
                "difference_low": change_low,
                "difference_high": change_high,
                "finished_share": float(1 - np.isnan(tally.per_run["makespan"]).mean()),
                **{name: estimate(tally.per_run[name]).mean for name in reported(tally, is_long)},
            }
        )
    caveats = [*chain.from_iterable(map(caveats_of, alternatives, trials, tallies))]
    return Comparison(rows, caveats, [tally.per_run for tally in tallies])


def is_long_run(plant: Scenario | AssemblyLine, sampling: Sampling) -> bool:
    if sampling.until is not None and isinstance(plant, AssemblyLine):
        raise InputError("--until is for shops; a line builds a number of --units")
    return sampling.until is not None


def check_metric(role: str, stated: object, plant: Scenario | AssemblyLine, is_long: bool) -> None:
    """``role`` is what the user gave it as, such as the objective."""
    options.choice(role + " for a long run" * is_long, stated, _metrics_of(plant, is_long))


def default_policy(plant: Scenario | AssemblyLine) -> str:
    return "auto" if isinstance(plant, AssemblyLine) else "fifo"


def _metrics_of(plant: Scenario | AssemblyLine, is_long: bool) -> Sequence[str]:
    if isinstance(plant, AssemblyLine):
        return LINE_METRICS
    return LONG_RUN_METRICS if is_long else (*ALL_OBJECTIVES, *ONLY_REPORTED)


def default_objective(plant: Scenario | AssemblyLine, is_long: bool) -> Objectives:
    if isinstance(plant, AssemblyLine):
        return "cycle_time"
    return "mean_flow_time" if is_long else plant.objective


def reported(tally: Tally, is_long: bool) -> list[str]:
    """A long run has a makespan only as the mark of the runs that finished."""
    return [name for name in tally.per_run if not is_long or name != "makespan"]


def caveats_of(alternative: Alternative, trial: Trial, tally: Tally) -> list[str]:
    """Return what had to be assumed, and what a long run warns of, such as growing queues."""
    name, scenario, _ = alternative
    if not isinstance(trial, LongTrial):
        return list(shop_of(scenario).caveats) if isinstance(scenario, Scenario) else []
    return [*trial.caveats, *(f"{name}: {each}" for each in trial.remarks(tally).warnings)]


def fill_in(tallies: Sequence[Tally], wanted: Sequence[str]) -> None:
    """Give all alternatives the same metrics, though only some have scrap or longest waits."""
    for name, value in _WITHOUT_CAUSE.items():
        if name in wanted or any(name in tally.per_run for tally in tallies):
            for tally in tallies:
                tally.per_run.setdefault(name, value + 0 * tally.per_run["makespan"])


def _from_one_state(alternatives: Sequence[Alternative]) -> Iterator[Alternative]:
    """Spare rules and algorithms the work that the first schedule has done before time 0."""
    states: dict[int, Scenario] = {}
    for _, scenario, policy in alternatives:
        if isinstance(scenario, Scenario) and isinstance(policy, Schedule):
            states[id(scenario)] = states.get(id(scenario)) or after_past_of(scenario, policy)
    for each in alternatives:
        is_free = id(each.scenario) in states and not isinstance(each.policy, Schedule)
        yield each._replace(scenario=states[id(each.scenario)]) if is_free else each


def check(alternative: Alternative, first: Scenario | AssemblyLine) -> None:
    """Find what is wrong with any alternative before time is spent on planning another."""
    name, scenario, policy = alternative
    is_line = isinstance(scenario, AssemblyLine)
    if type(scenario) is not type(first):
        raise InputError(f"{name}: a shop and an assembly line cannot be compared")
    if scenario.time_unit != first.time_unit:
        raise InputError(f"{name}: time_unit is {scenario.time_unit}; expected {first.time_unit}")
    if isinstance(policy, str):
        method_for(policy, "line" if is_line else "shop")
    elif is_line != isinstance(policy, Assignment):
        raise InputError(f"{name}: a line takes an assignment, and a shop a schedule or a rule")


def trial_of(
    alternative: Alternative, search: Search, sampling: Sampling, units: int | None
) -> Trial:
    name, scenario, policy = alternative
    if isinstance(policy, str) and policy not in RULES:
        policy = planned(name, scenario, replace(search, algorithm=policy))
    if isinstance(scenario, AssemblyLine):
        assert isinstance(policy, Assignment)
        return LineTrial.of(scenario, policy, units, sampling)
    assert not isinstance(policy, Assignment)
    if sampling.until is not None:
        schedule, rule = (policy, None) if isinstance(policy, Schedule) else (None, policy)
        return long_trial(scenario, schedule, rule, sampling)
    if isinstance(policy, Schedule):
        trial = shop_trial(scenario, policy, None, sampling)
        if findings := trial.reading[2]:
            raise InputError(f"{name}: {findings[0].message} `validate` lists all its faults")
        return trial
    return shop_trial(scenario, None, policy, sampling)


def planned(name: str, scenario: Scenario | AssemblyLine, search: Search) -> Schedule | Assignment:
    if isinstance(scenario, AssemblyLine):
        balanced = lines.solve(scenario, search)
        if balanced.verdict:
            return assignment_of(balanced.verdict.run.line, balanced.verdict.run.plan)
        raise InputError(f"{name}: {balanced.summary.message}")
    solved = solving.solve(scenario, search, has_chances=False)
    if solved.trace and solved.plan:
        return schedule_of(solved.trace.shop, solved.plan)
    raise InputError(f"{name}: {solved.summary.message}")

"""Solves, validates and simulates an assembly line."""

from dataclasses import dataclass, replace

from simfactory.analysis.judge.line_rows import line_plan_of
from simfactory.analysis.judge.line_verdict import (
    LINE_METRICS,
    LineVerdict,
    in_units,
    judge_line,
    line_metrics,
)
from simfactory.experiments import options
from simfactory.experiments.line_trial import LineTrial
from simfactory.experiments.outcome import Command, Objective, Summary
from simfactory.experiments.sampling import Sampling, with_risk
from simfactory.experiments.solving import Search, concluded, stopping_on_interrupt
from simfactory.model.assembly import LINE_OBJECTIVES, AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.errors import InputError
from simfactory.model.line import Line, line_of
from simfactory.optimizers.common.contract import LineProposal
from simfactory.optimizers.lines.bounds import lower_bound, why_infeasible
from simfactory.optimizers.lines.replay import verdict_on_line
from simfactory.optimizers.registry import line_optimizer_for
from simfactory.plant.assembly import flow_of, run_line

# Kept back from the time limit, so that the limit covers the replay as well.
_REPLAY_SECONDS_PER_TASK = 60e-6


@dataclass(frozen=True, kw_only=True)
class LineOutcome:
    summary: Summary
    scenario: AssemblyLine
    verdict: LineVerdict | None


def solve(scenario: AssemblyLine, search: Search) -> LineOutcome:
    line = line_of(scenario)
    request = search.request(line.objective, len(line.order) * _REPLAY_SECONDS_PER_TASK, "line")
    objective = request.objective
    _check_objective(line, objective)
    optimizer = line_optimizer_for(request.algorithm, line, objective, request.evaluator)
    with stopping_on_interrupt(request.budget):
        if reason := why_infeasible(line):
            proposal = LineProposal(plan=None, infeasible=reason)
        else:
            known = None if request.custom_objective else lower_bound(line, objective)
            proposal = optimizer.solve(line, replace(request, bound=known))
        verdict = verdict_on_line(line, proposal.plan) if proposal.plan else None
    summary = concluded(
        summarize_line("solve", objective, verdict),
        request,
        proposal,
        steps=verdict.objectives[objective] if verdict else None,
        bound=None if proposal.bound is None else in_units(line, objective, proposal.bound),
        noun="assignment",
    )
    return LineOutcome(summary=summary, scenario=scenario, verdict=verdict)


def validate(scenario: AssemblyLine, assignment: Assignment) -> LineOutcome:
    line = line_of(scenario)
    plan, violations = line_plan_of(line, assignment)
    verdict = judge_line(run_line(flow_of(line, plan)), violations)
    summary = summarize_line("validate", line.objective, verdict)
    return LineOutcome(summary=summary, scenario=scenario, verdict=verdict)


def simulate(
    scenario: AssemblyLine, assignment: Assignment, units: int | None, sampling: Sampling
) -> LineOutcome:
    trial = LineTrial.of(scenario, assignment, units, sampling)
    verdict = trial.first_verdict
    summary = summarize_line("simulate", line_of(scenario).objective, verdict)
    if sampling.replications:
        (tally,) = sampling.tallies([trial])
        busy = (tally.per_machine["working_share"] + tally.per_machine["down_share"]).mean(axis=0)
        summary = with_risk(summary, tally, verdict.run.trace.shop.machines[busy.argmax()].id)
    return LineOutcome(
        summary=replace(summary, seed=sampling.seed), scenario=scenario, verdict=verdict
    )


def _check_objective(line: Line, objective: str) -> None:
    options.choice("objective", objective, LINE_OBJECTIVES)
    if line.stations is None and line.cycle_time is None:
        raise InputError(
            "the line has neither stations nor a cycle time; give --stations M to find the"
            " shortest cycle time, or --cycle-time C to find the fewest stations"
        )
    if objective == "stations" and line.cycle_time is None:
        raise InputError("the objective stations needs a required cycle time; give --cycle-time C")
    if objective != "stations" and line.stations is None:
        raise InputError(f"the objective {objective} needs the line's stations; give --stations M")


def summarize_line(command: Command, objective: str, verdict: LineVerdict | None) -> Summary:
    metrics = line_metrics(verdict) if verdict else dict.fromkeys(LINE_METRICS)
    return Summary(
        command=command,
        status="unknown" if not verdict else "feasible" if verdict.is_feasible else "infeasible",
        objective=Objective(objective, metrics[objective]),
        metrics=metrics,
        violations=tuple(verdict.violations) if verdict else (),
    )

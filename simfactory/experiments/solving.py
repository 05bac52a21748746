"""Runs an optimizer, and replays what it proposes in the plant."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, get_args

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, in_units
from simfactory.experiments import options
from simfactory.experiments.chances import seconds_for_chances, with_chances
from simfactory.experiments.interrupts import on_interrupt
from simfactory.experiments.outcome import Objective, Outcome, Status, Summary, summarize
from simfactory.experiments.priorities import Priorities
from simfactory.experiments.tie_breaks import TieBreaks
from simfactory.model.errors import ConsistencyError, InputError, UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.objective import Objectives, levels_of, terms_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import Scenario
from simfactory.model.shop import Shop
from simfactory.model.time import Exact
from simfactory.optimizers.common.budget import Budget, Progress
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.registry import Problem, method_for, methods_for

DEFAULT_SECONDS = 10.0

# Kept back from the time limit, so that the limit covers the replay as well.
_REPLAY_SECONDS_PER_OPERATION = 15e-6
_UNNOTICED_SECONDS = 3.0


@dataclass(frozen=True, kw_only=True)
class Search:
    """How to search, as the user asked. None leaves the choice to us."""

    algorithm: str = "auto"
    objective: Objectives | Callable[..., float] | None = None
    time_limit: float | None = None
    iterations: int | None = None
    workers: int | None = None
    seed: int = 0
    evaluator: Evaluator | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    tie_breaks: bool = True
    on_progress: Callable[[Progress], None] | None = None

    def request(
        self, default_objective: Objectives, reserve: float = 0.0, problem: Problem = "shop"
    ) -> Request[Any]:
        """Check the options and start the clock. ``reserve`` is the time needed afterwards."""
        method = method_for(self.algorithm, problem)
        parse_parameters(method.load().Parameters, self.parameters)
        if self.evaluator is not None:
            options.choice("evaluator", self.evaluator, get_args(Evaluator))
        function = self.objective if callable(self.objective) else None
        if function and not method.takes_function:
            able = ", ".join(m.name for m in methods_for(problem).values() if m.takes_function)
            raise UnsupportedError(
                f"{method.name} takes no function as objective. These do: {able}"
            )
        stated = default_objective if self.objective is None or function else self.objective
        if problem == "line" and (not isinstance(stated, str) or set(stated) & set(",=:+")):
            raise UnsupportedError(f"an assembly line takes one objective, not {stated!r}")
        first, *later = levels_of(stated) if problem == "shop" else [str(stated)]
        return Request(
            algorithm=method.name,
            objective=first,
            later=tuple(later),
            budget=self._budget(reserve),
            seed=options.whole("seed", self.seed, 0),
            workers=options.worker_count(self.workers),
            evaluator=self.evaluator,
            parameters=self.parameters,
            custom_objective=function,
        )

    def _budget(self, reserve: float) -> Budget:
        seconds = iterations = None
        if self.iterations is not None:
            iterations = options.whole("iterations", self.iterations, 1)
        if self.time_limit is not None:
            seconds = options.seconds("time limit", self.time_limit)
        elif iterations is None:
            seconds = DEFAULT_SECONDS
        if seconds:
            seconds = max(seconds - reserve, seconds / 2)
        return Budget(seconds=seconds, iterations=iterations, on_progress=self.on_progress)


class Given(Protocol):
    """A schedule to start from, which breaks ties in its own favour, as `TieBreaks` would."""

    start: Verdict | None
    reserved: float

    def run(self, best: Priorities) -> list[str]: ...


def solve(scenario: Scenario, search: Search, *, has_chances: bool = True) -> Outcome:
    began = time.monotonic()
    shop = shop_of(scenario)
    reserve = time.monotonic() - began + len(shop.operations) * _REPLAY_SECONDS_PER_OPERATION
    request = search.request(scenario.objective, reserve + seconds_for_chances(shop))
    warn_of_dispatching_keys(shop, request.algorithm)
    prepared = time.monotonic() - began
    outcome = solved(shop, request, tie_breaks=search.tie_breaks)
    outcome = with_chances(outcome, request) if has_chances else outcome
    return _with_overrun(outcome, search, prepared + request.budget.elapsed)


def warn_of_dispatching_keys(shop: Shop, algorithm: str) -> None:
    """Say that a method other than a rule does not plan with the keys that steer the rules."""
    used = {
        "a job's priority": any(job.priority for job in shop.jobs),
        "a machine's rule": any(machine.rule for machine in shop.machines),
        "wip_limit": shop.wip_limit is not None,
    }
    keys = " or ".join(key for key, is_used in used.items() if is_used)
    if keys and algorithm not in RULES:
        logging.getLogger("simfactory").warning(
            "%s does not plan with %s, which only dispatching rules such as edd follow",
            algorithm,
            keys,
        )


def _with_overrun(outcome: Outcome, search: Search, seconds: float) -> Outcome:
    """Say why a solve took clearly longer than its time limit."""
    limit = search.time_limit or (DEFAULT_SECONDS if search.iterations is None else math.inf)
    if outcome.trace is None or seconds < 1.2 * limit + _UNNOTICED_SECONDS:
        return outcome
    note = (
        f"This took {seconds:.0f} s, more than the time limit: a first schedule of"
        f" {len(outcome.trace.start):,} operations and its replay in the plant cannot be cut short."
    )
    return replace(outcome, summary=outcome.summary.noting(note))


def solved(
    shop: Shop, request: Request, *, tie_breaks: bool = False, given: Given | None = None
) -> Outcome:
    check_objective(shop, request.levels)
    best, ties = Priorities(shop, request), given or TieBreaks(shop, request, tie_breaks)
    best.verdict = given.start if given else None
    with stopping_on_interrupt(budget := request.budget):
        best.run(budget.part(1 - ties.reserved) if ties.reserved else budget)
        broken_by = ties.run(best)
    verdict, proposal = best.verdict, best.first
    trace = verdict.trace if verdict else None
    plan = trace.as_plan() if trace and trace.is_finished else None
    statistics = {**proposal.statistics, "tie_breaks": ", ".join(broken_by)}
    proposal = replace(proposal, statistics=statistics) if broken_by else proposal
    bounds = [
        None if (bound := best.bounds.get(level)) is None else in_units(shop, level, bound)
        for level in request.levels
    ]
    summary = concluded(
        summarize("solve", request.levels, verdict),
        request,
        # Its value was checked against the replay, and a later search may have improved on it.
        replace(proposal, plan=proposal.plan or plan, value=None),
        steps=verdict.objectives[request.objective] if verdict else None,
        bound=bounds[0],
    )
    later = [each._replace(bound=b) for each, b in zip(summary.later, bounds[1:], strict=True)]
    summary = _with_later(summary, later) if later else summary
    return Outcome(summary=summary, scenario=shop.scenario, trace=trace, plan=plan)


def _with_later(summary: Summary, later: list[Objective]) -> Summary:
    """A plan is optimal only if every level is proved."""
    for name, value, bound in later:
        if value is not None and bound is not None and value < bound:
            raise ConsistencyError(f"the schedule has {name} {value}, below its bound of {bound}")
    if summary.status != "optimal" or all(value == bound for _, value, bound in later):
        return replace(summary, later=later)
    levels = [summary.objective, *later]
    count = next(k for k, (_, value, bound) in enumerate(levels) if value != bound)
    proved = ", then ".join(each.name for each in levels[:count])
    message = f"Proved best for {proved}, but not for {levels[count].name}."
    return replace(summary, later=later, status="feasible", message=message)


def check_objective(shop: Shop, objectives: Objectives) -> None:
    for name in (name for level in levels_of(objectives) for name in terms_of(level)):
        if name in NEED_DUE_DATES and all(job.due is None for job in shop.jobs):
            raise InputError(f"the objective {name} needs due dates, but no job has a due")


def refuse_priorities(name: str, request: Request) -> None:
    if request.later:
        raise UnsupportedError(
            f"{name} takes one objective or a weighted sum, not {', then '.join(request.levels)}."
            f" Choose with --objective, as in --objective {request.objective.replace(' ', '')}"
        )


def stopping_on_interrupt(budget: Budget) -> AbstractContextManager[None]:
    """Let a first Ctrl-C end the search with its best. A second one ends it outright."""

    def stop() -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupted = True

    return nullcontext() if budget.is_part else on_interrupt(stop)


def concluded(
    replay: Summary,
    request: Request[Any],
    proposal: Proposal[Any],
    *,
    steps: Exact | None,
    bound: float | None,
    noun: str = "schedule",
) -> Summary:
    """Check a proposal's claims against its replay, which gave ``steps``, and add them to it."""
    value = steps if replay.status == "feasible" else None
    name = proposal.algorithm or request.algorithm
    if proposal.value is not None and proposal.value != value:
        found = replay.violations[0].message if replay.violations else value
        raise ConsistencyError(
            f"{name} expects {request.objective} {proposal.value}, but the plant gives: {found}"
        )
    if value is not None and (
        proposal.infeasible or (proposal.bound is not None and value < proposal.bound)
    ):
        claim = proposal.infeasible or f"none is below {proposal.bound}"
        raise ConsistencyError(f"{name}'s {noun} gives {value}, yet it claims: {claim}")
    status, message = _status(proposal, value, noun)
    return replace(
        replay,
        status=status,
        message=message,
        objective=replay.objective._replace(bound=bound),
        algorithm=name,
        seed=request.seed,
        history=proposal.history,
        is_interrupted=request.budget.interrupted,
        statistics={**proposal.statistics, "seconds": round(request.budget.elapsed, 3)},
    )


def _status(proposal: Proposal[Any], value: Exact | None, noun: str) -> tuple[Status, str | None]:
    if proposal.infeasible:
        return "infeasible", proposal.infeasible
    if proposal.plan is None:
        return "unknown", f"No {noun} was found, though one may exist."
    if value is None:
        return (
            "unknown",
            f"No feasible {noun} was found, though one may exist. This is the closest.",
        )
    return "optimal" if proposal.bound == value else "feasible", None

"""Runs an optimizer, and replays what it proposes in the plant."""

import logging
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, get_args

from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, in_units
from simfactory.experiments import options
from simfactory.experiments.outcome import Outcome, Status, Summary, summarize
from simfactory.model.errors import ConsistencyError, InputError, UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.rules import RULES
from simfactory.model.scenario import OBJECTIVES, Scenario
from simfactory.model.shop import Shop
from simfactory.model.time import Exact
from simfactory.optimizers.common.budget import Budget, Progress
from simfactory.optimizers.common.contract import Evaluator, Proposal, Request
from simfactory.optimizers.common.parameters import parse_parameters
from simfactory.optimizers.common.pin_conflicts import hopeless_pins
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.registry import Problem, method_for, methods_for, optimizer_for

DEFAULT_SECONDS = 10.0

# Kept back from the time limit, so that the limit covers the replay as well.
_REPLAY_SECONDS_PER_OPERATION = 15e-6
_UNNOTICED_SECONDS = 3.0


@dataclass(frozen=True, kw_only=True)
class Search:
    """How to search, as the user asked. None leaves the choice to us."""

    algorithm: str = "auto"
    objective: str | Callable[..., float] | None = None
    time_limit: float | None = None
    iterations: int | None = None
    workers: int | None = None
    seed: int = 0
    evaluator: Evaluator | None = None
    parameters: Mapping[str, object] = field(default_factory=dict)
    on_progress: Callable[[Progress], None] | None = None

    def request(
        self, default_objective: str, reserve: float = 0.0, problem: Problem = "shop"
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
        is_named = self.objective is not None and not function
        return Request(
            algorithm=method.name,
            objective=str(self.objective) if is_named else default_objective,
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


def solve(scenario: Scenario, search: Search) -> Outcome:
    began = time.monotonic()
    shop = shop_of(scenario)
    reserve = time.monotonic() - began + len(shop.operations) * _REPLAY_SECONDS_PER_OPERATION
    request = search.request(scenario.objective, reserve)
    warn_of_dispatching_keys(shop, request.algorithm)
    prepared = time.monotonic() - began
    outcome = solved(shop, request)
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
    message = " ".join(filter(None, (outcome.summary.message, note)))
    return replace(outcome, summary=replace(outcome.summary, message=message))


def solved(shop: Shop, request: Request) -> Outcome:
    objective = request.objective
    check_objective(shop, objective)
    optimizer = optimizer_for(request.algorithm, shop, objective, request.evaluator)
    with stopping_on_interrupt(request.budget):
        reason = hopeless_pins(shop)
        proposal = (
            Proposal(plan=None, infeasible=reason) if reason else optimizer.solve(shop, request)
        )
        verdict = proposal.verdict or (verdict_on(shop, proposal.plan) if proposal.plan else None)
    summary = concluded(
        summarize("solve", objective, verdict),
        request,
        proposal,
        steps=verdict.objectives[objective] if verdict else None,
        bound=None if proposal.bound is None else in_units(shop, objective, proposal.bound),
    )
    trace = verdict.trace if verdict else None
    plan = trace.as_plan() if trace and trace.is_finished else None
    return Outcome(summary=summary, scenario=shop.scenario, trace=trace, plan=plan)


def check_objective(shop: Shop, objective: str) -> None:
    options.choice("objective", objective, OBJECTIVES)
    if objective in NEED_DUE_DATES and all(job.due is None for job in shop.jobs):
        raise InputError(f"the objective {objective} needs due dates, but no job has a due")


@contextmanager
def stopping_on_interrupt(budget: Budget) -> Iterator[None]:
    """Let a first Ctrl-C end the search with its best. A second one ends it outright."""
    if threading.current_thread() is not threading.main_thread() or budget.is_part:
        yield
        return

    def stop(*_: object) -> None:
        if budget.interrupted:
            raise KeyboardInterrupt
        budget.interrupted = True

    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if before is None else before)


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

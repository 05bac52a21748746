"""One solve from a given schedule, and what it says of before and after."""

from dataclasses import replace

from simfactory.analysis.metrics.objectives import in_units
from simfactory.experiments.chances import seconds_for_chances, with_chances
from simfactory.experiments.improving.fewest_moves import FewestMoves
from simfactory.experiments.improving.start import Start, start_of
from simfactory.experiments.outcome import Outcome, Summary
from simfactory.experiments.overdue_waits import say_waits
from simfactory.experiments.solving import Search, check_objective, solved, warn_of_dispatching_keys
from simfactory.experiments.validating import validate
from simfactory.model.errors import UnsupportedError
from simfactory.model.indexing import shop_of
from simfactory.model.objective import is_sum
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Clock, short_span
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.registry import METHODS

_REPLAY_SECONDS_PER_OPERATION = 30e-6


def improve(scenario: Scenario, schedule: Schedule, search: Search) -> Outcome:
    shop = shop_of(scenario)
    reserve = len(shop.operations) * _REPLAY_SECONDS_PER_OPERATION + seconds_for_chances(shop)
    request = search.request(scenario.objective, reserve)
    if not METHODS[request.algorithm].takes_start:
        able = ", ".join(method.name for method in METHODS.values() if method.takes_start)
        raise UnsupportedError(
            f"{request.algorithm} cannot start from a schedule. These can: {able}"
        )
    check_objective(shop, request.levels)
    warn_of_dispatching_keys(shop, request.algorithm)
    start = start_of(validate(scenario, schedule), request)
    outcome = solved(start.shop, request, given=FewestMoves(start, request, search.tie_breaks))
    summary = _with_gain(outcome.summary, start)
    outcome = replace(outcome, summary=summary, given=start.given)
    return with_chances(_with_lost_waits(outcome, start) if start.lost else outcome, request)


def _with_lost_waits(outcome: Outcome, start: Start) -> Outcome:
    """Judge the plan by the user's own scenario, which still has the limits that it breaks."""
    shop, summary = start.strict, outcome.summary
    if outcome.plan is None:
        return replace(outcome, scenario=shop.scenario)
    verdict = verdict_on(shop, outcome.plan)
    remarks = [
        *say_waits(shop, verdict.trace, start.lost, "can no longer be kept"),
        "So no schedule is feasible, and the rest was planned all the same.",
    ]
    summary = replace(
        summary,
        status="infeasible",
        violations=tuple(found.published(shop) for found in verdict.findings),
        message=" ".join(filter(None, (*remarks, summary.message))),
    )
    return replace(outcome, summary=summary, scenario=shop.scenario, trace=verdict.trace)


def _with_gain(summary: Summary, start: Start) -> Summary:
    remarks, statistics = [start.remark], dict(summary.statistics)
    statistics["repaired"] = int(bool(start.remark and start.verdict))
    if start.verdict:
        levels = [summary.objective, *summary.later]
        steps, clock = start.verdict.objectives, start.shop.clock
        before = [in_units(start.shop, name, steps[name] or 0) for name, *_ in levels]
        statistics["before"] = before[0]
        changes = [
            f"{name} goes from {_said(name, old, clock)} to {_said(name, new or 0, clock)}"
            for old, (name, new, _) in zip(before, levels, strict=True)
            if old != new
        ]
        which = "repaired schedule" if start.remark else "schedule given"
        remarks.append(
            f"Against the {which}, {' and '.join(changes)}."
            if changes
            else f"No better schedule was found, so the {which} stays."
        )
    message = " ".join(filter(None, (*remarks, summary.message)))
    return replace(summary, statistics=statistics, message=message or None)


def _said(objective: str, value: float, clock: Clock) -> str:
    if clock.start and objective != "tardy_jobs" and not is_sum(objective):
        return short_span(value * clock.unit_seconds)
    return f"{value:,.3f}".rstrip("0").removesuffix(".")

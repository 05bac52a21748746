"""One reschedule: writes the events in, lifts what they put out of reach, and plans the rest."""

import math
from dataclasses import replace

from simfactory.analysis.judge.verdict import Verdict
from simfactory.experiments import options
from simfactory.experiments.outcome import Outcome, summarize
from simfactory.experiments.overdue_waits import (
    hopeless_waits,
    say_waits,
    too_long_waits,
    without_max_waits,
)
from simfactory.experiments.rescheduling.broken_pins import broken_pins, without_starts
from simfactory.experiments.rescheduling.events import Events
from simfactory.experiments.rescheduling.kept_work import begun_operations, kept_operations
from simfactory.experiments.rescheduling.old_schedule import carried_over, drifted_run, timed_plan
from simfactory.experiments.rescheduling.remainder import remainder
from simfactory.experiments.rescheduling.replanning import Prices, Replanner
from simfactory.experiments.solving import (
    check_objective,
    refuse_priorities,
    stopping_on_interrupt,
    warn_of_dispatching_keys,
)
from simfactory.experiments.work_begun import without_past
from simfactory.model.errors import UnsupportedError
from simfactory.model.features import FACTORY_FEATURES, Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.objective import EARLINESS, terms_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact
from simfactory.model.trace import Trace
from simfactory.optimizers import auto
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.hopeless import hopeless_route
from simfactory.optimizers.common.refusals import feature_obstacle

_SHARE_TO_SAVE_WAITS = 0.35
_SECONDS_FOR_A_PROOF = 0.5


def reschedule(
    scenario: Scenario,
    schedule: Schedule,
    events: Events,
    prices: Prices,
    request: Request,
    tolerance: Exact | None,
) -> Outcome:
    """The clock of the ``request`` is running already."""
    prices = Prices(
        options.price("move price", prices.move), options.price("shift price", prices.shift)
    )
    time_now = events.now_in_units(scenario)
    before, given = timed_plan(scenario, schedule, tolerance)
    changed, remarks = events.applied_to(before, given)
    denominator = math.lcm(before.clock.ticks_per_unit, time_now.denominator)
    shop = shop_of(without_past(changed), denominator=denominator)
    old, now = carried_over(given, before, shop), shop.clock.ticks(time_now)
    shop, lifted = _within_reach(shop, old, now)
    check_objective(shop, request.levels)
    refuse_priorities("reschedule", request)
    if EARLINESS in terms_of(request.objective):
        raise UnsupportedError(f"reschedule cannot lower {EARLINESS}; give another --objective")
    if reason := feature_obstacle("reschedule", shop, auto.SUPPORTED):
        raise UnsupportedError(reason)
    warn_of_dispatching_keys(shop, "reschedule")
    with stopping_on_interrupt(request.budget):
        planner, verdict, waits = _planned(shop, old, now, prices, request)
    proof = None if verdict.is_feasible else _why_hopeless(planner.shop)
    seconds = round(request.budget.elapsed, 3)
    summary = replace(
        summarize("reschedule", request.objective, verdict),
        algorithm=planner.algorithm,
        seed=request.seed,
        is_interrupted=request.budget.interrupted,
        statistics={**planner.statistics(verdict), "seconds": seconds},
        message=" ".join([*remarks, *lifted, *waits, *planner.remarks(verdict, proof)]) or None,
    )
    if not verdict.is_feasible:
        summary = replace(summary, status="infeasible" if proof else "unknown")
    trace = verdict.trace
    plan = trace.as_plan() if trace.is_finished else None
    slipped = planner.slipped.trace if planner.slipped.is_feasible else None
    return Outcome(
        summary=summary,
        scenario=trace.shop.scenario,
        trace=trace,
        plan=plan,
        given=old,
        disruption=events.disruption(before, given, slipped),
    )


def _why_hopeless(shop: Shop) -> str | None:
    """Name a shortage, or a limit that no schedule keeps. The search has used its own time up."""
    if features_of(shop).isdisjoint(FACTORY_FEATURES):
        return None
    return hopeless_route(shop, Budget(seconds=_SECONDS_FOR_A_PROOF))


def _within_reach(shop: Shop, old: Plan, now: int) -> tuple[Shop, list[str]]:
    """Return the shop without the pinned starts that can no longer be kept, and say so."""
    if Feature.PINNED_STARTS not in features_of(shop):
        return shop, []
    if not (broken := broken_pins(drifted_run(shop, old), now)):
        return shop, []
    remarks = [conflict.say(shop) for conflict in broken]
    remarks.append(f"So {'these starts are' if broken[1:] else 'this start is'} no longer pinned.")
    return shop_of(without_starts(shop, broken), denominator=shop.clock.ticks_per_unit), remarks


def _planned(
    shop: Shop, old: Plan, now: int, prices: Prices, request: Request
) -> tuple[Replanner, Verdict, list[str]]:
    """Plan without the running waits that are past saving, and say which those are.

    Some are so at a glance. Where lots compete for a machine, only a search shows which must wait.
    """
    lost = _lost_waits(shop, old, now)
    planner = Replanner(without_max_waits(shop, lost), old, now, prices, request)
    given_up, start = [], None
    if _broken_running_waits(planner.slipped.trace, planner.begun):
        closest = planner.closest(_SHARE_TO_SAVE_WAITS).trace
        given_up, start = _broken_running_waits(closest, planner.begun), closest.as_plan()
    if given_up:
        planner = Replanner(without_max_waits(planner.shop, given_up), old, now, prices, request)
    verdict = planner.best(start)
    remarks = [
        *say_waits(shop, verdict.trace, lost, "can no longer be kept"),
        *say_waits(shop, verdict.trace, given_up, "was kept by no schedule found"),
    ]
    if count := len(lost) + len(given_up):
        remarks.append(f"So {'these limits are' if count > 1 else 'this limit is'} lifted.")
    return planner, verdict, remarks


def _lost_waits(shop: Shop, old: Plan, now: int) -> list[int]:
    """Return the running waits that nothing can save."""
    if Feature.MAX_WAITS not in features_of(shop):
        return []
    drifted = drifted_run(shop, old)
    begun = begun_operations(drifted, now)
    broken = _broken_running_waits(drifted, begun)
    kept = kept_operations(drifted, now, whole_jobs=False)
    rest = remainder(drifted, now, kept) if broken else None
    hopeless = {rest.left[k] for k in hopeless_waits(rest.shop)} if rest else ()
    return [k for k in broken if k in begun or k in hopeless]


def _broken_running_waits(trace: Trace, begun: set[int]) -> list[int]:
    waits = ((k, trace.shop.operations[k].wait) for k in too_long_waits(trace))
    return [k for k, wait in waits if wait and (wait.origin == NOTHING or wait.origin in begun)]

"""Makes a feasible start of the user's schedule, as close to it as can be."""

from collections import Counter
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from simfactory.analysis.judge.verdict import Verdict
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.overdue_waits import hopeless_waits, without_max_waits
from simfactory.experiments.restoring import Restorer, replayed
from simfactory.model.features import features_of
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers import auto
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.pin_conflicts import hopeless_pins
from simfactory.optimizers.common.refusals import feature_obstacle
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import annealing
from simfactory.plant.run import run_with_delays

_SHARE_TO_REPAIR = 0.3
_MOVES_PER_OPERATION = 200
_PRICE = 4.0  # For a tick's shift, in ticks of makespan. Another machine costs a mean operation's.


class Start(NamedTuple):
    shop: Shop
    given: Plan
    """What moves are counted from. A schedule without times has those of its run, if it has one."""
    verdict: Verdict | None
    """On the given schedule or its repair. None if no feasible one was found."""
    remark: str | None
    strict: Shop
    lost: list[int]
    """The operations whose max_wait is past saving at time 0. Only ``strict`` has these limits."""


def start_of(checked: Outcome, request: Request) -> Start:
    """``checked`` is what `validate` has found."""
    assert checked.trace and checked.given
    shop = shop_of(checked.scenario, denominator=checked.trace.shop.clock.ticks_per_unit)
    strict, lost = shop, hopeless_waits(shop)
    shop = without_max_waits(strict, lost)
    given = _with_refused_rows(shop, checked.given, checked)
    plan = checked.plan
    if lost and given.is_complete() and checked.trace.is_finished:
        plan = run_with_delays(shop, checked.trace.as_plan()).as_plan()
    verdict = verdict_on(shop, plan) if plan and plan.is_complete() else None
    if not (verdict and verdict.is_feasible):
        budget = request.budget.part(_SHARE_TO_REPAIR, reports=False)
        budget.iterations = _MOVES_PER_OPERATION * len(shop.operations)
        repair = nearest if features_of(shop) <= annealing.SUPPORTED else _restored
        verdict = repair(shop, given, replace(request, budget=budget))
    if given.start is None and verdict:
        times = verdict.trace.as_plan()
        given = replace(
            given, start=times.start, setup_start=times.setup_start, batches=times.batches
        )
    kinds = Counter(violation.kind for violation in checked.summary.violations)
    faults = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common())
    remark = f"The schedule given has violations ({faults})" if faults else "The schedule given"
    if verdict is None:
        remark += f"{' and' * bool(faults)} could not be repaired, so the search began afresh."
    else:
        remark = faults and f"{remark}, and was repaired first."
    return Start(shop, given, verdict, remark or None, strict, lost)


def _with_refused_rows(shop: Shop, plan: Plan, checked: Outcome) -> Plan:
    """Put back the rows on machines that may not do them, so that they are listed as moved."""
    refused = {
        (found.job, found.operation): found
        for found in checked.summary.violations
        if found.kind in ("ineligible", "pin")
    }
    machine, start = list(plan.machine), list(plan.start or ())
    names = [spec.id for spec in shop.machines]
    for k, step in enumerate(shop.operations if refused else ()):
        found = refused.get((shop.jobs[step.job].id, step.id))
        if found and found.machine and machine[k] == NOTHING:
            machine[k] = names.index(found.machine)
            if start:
                start[k] = round((found.time or 0) * shop.clock.ticks_per_unit)
    return replace(plan, machine=machine, start=start or None)


def nearest(shop: Shop, given: Plan, request: Request) -> Verdict | None:
    """Anneal for the feasible plan within the request's caps that moves work least.

    The prices on moving work outweigh the makespan, which only settles ties.
    """
    if hopeless_pins(shop) or feature_obstacle("annealing", shop, annealing.SUPPORTED):
        return None
    steps = shop.operations
    # Without times, the order of the rows stands in for them, and a shift has no price.
    row = {operation: position for position, operation in enumerate(given.order)}
    starts = given.start or [row.get(k, NOTHING) for k in range(len(steps))]
    stability = annealing.Stability(
        machine=given.machine,
        start=[NOTHING if m == NOTHING else max(0, starts[k]) for k, m in enumerate(given.machine)],
        machine_price=_PRICE * fmean(max(step.times.values()) for step in steps),
        start_price=_PRICE * bool(given.start),
    )
    # A makespan at its lower bound is no reason to stop, and a rule's plan is nowhere near.
    request = replace(request, objective="makespan", later=(), bound=0, evaluator=None)
    found = annealing.solve(
        shop, replace(request, parameters={"dispatch_share": 0}), stability=stability
    )
    if found.plan is None or found.value is None:
        return None
    return found.verdict or verdict_on(shop, found.plan)


def _restored(shop: Shop, given: Plan, request: Request) -> Verdict | None:
    """For the shops that annealing refuses: find any feasible plan, and put back what can be."""
    if hopeless_pins(shop):
        return None
    part = request.budget.part(0.5, reports=False)
    found = auto.solve(shop, replace(request, later=(), parameters={}, evaluator=None, budget=part))
    if found.plan is None or found.value is None:
        return None
    verdict = found.verdict or verdict_on(shop, found.plan)
    runs = _AtAnyCost(shop, given, request).runs(verdict.trace) if given.start else ()
    return next((each for each in replayed(runs) if each.is_feasible), verdict)


class _AtAnyCost(Restorer):
    def is_gain(self, trace: Trace, current: Trace) -> bool:
        return len(self.moved(trace)) < len(self.moved(current))

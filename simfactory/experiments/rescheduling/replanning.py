"""Plans the remainder, and joins it to the kept work in a run of the whole scenario."""

import math
from dataclasses import replace
from typing import NamedTuple

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, in_units
from simfactory.experiments import options
from simfactory.experiments.outcome import Outcome, summarize
from simfactory.experiments.rescheduling.broken_pins import broken_pins, without_starts
from simfactory.experiments.rescheduling.events import Events
from simfactory.experiments.rescheduling.old_schedule import carried_over, finished, timed_plan
from simfactory.experiments.rescheduling.remainder import kept_operations, remainder
from simfactory.experiments.solving import (
    check_objective,
    refuse_priorities,
    stopping_on_interrupt,
    warn_of_dispatching_keys,
)
from simfactory.experiments.work_begun import without_past
from simfactory.model.errors import UnsupportedError
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.objective import EARLINESS, level_of, terms_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Exact
from simfactory.optimizers.common.contract import Record, Request
from simfactory.optimizers.common.refusals import feature_obstacle
from simfactory.optimizers.common.replay import fitness_of
from simfactory.optimizers.general import annealing, dispatching
from simfactory.plant.holds import needs_holds
from simfactory.plant.run import run_plan, run_with_delays

# In replays: building the remainder, starting its search, and replaying what that finds.
_LEAST_FOR_A_SEARCH = 2
# A search that overruns the limit by no more than this is better than none.
_NEGLIGIBLE_SECONDS = 1.0
_DRIFTED = "with these events, the old schedule"


class Prices(NamedTuple):
    """What moving work costs, in the objective's units."""

    move: float
    """For each operation that changes machine."""
    shift: float
    """For each unit of time that an operation starts earlier or later."""


def reschedule(
    scenario: Scenario,
    schedule: Schedule,
    events: Events,
    prices: Prices,
    request: Request,
    tolerance: Exact | None = None,
) -> Outcome:
    """The clock of the ``request`` is running already."""
    prices = Prices(
        options.price("move price", prices.move), options.price("shift price", prices.shift)
    )
    now = events.now_in_units(scenario)
    before, old = timed_plan(scenario, schedule, tolerance)
    changed = without_past(events.applied_to(before, old))
    shop = shop_of(changed, denominator=math.lcm(before.clock.ticks_per_unit, now.denominator))
    old = carried_over(old, before, shop)
    shop, lifted = _within_reach(shop, old, shop.clock.ticks(now))
    check_objective(shop, request.levels)
    refuse_priorities("reschedule", request)
    if EARLINESS in terms_of(request.objective):
        raise UnsupportedError(f"reschedule cannot lower {EARLINESS}; give another --objective")
    if reason := feature_obstacle("reschedule", shop, annealing.SUPPORTED):
        raise UnsupportedError(reason)
    warn_of_dispatching_keys(shop, "reschedule")
    with stopping_on_interrupt(request.budget):
        planner = _Replanner(shop, old, shop.clock.ticks(now), prices, request)
        verdict, statistics = planner.best()
    summary = replace(
        summarize("reschedule", request.objective, verdict),
        algorithm="annealing",
        seed=request.seed,
        is_interrupted=request.budget.interrupted,
        statistics={**statistics, "seconds": round(request.budget.elapsed, 3)},
        message=" ".join([*lifted, *planner.remarks(verdict)]) or None,
    )
    summary = summary if verdict.is_feasible else replace(summary, status="unknown")
    plan = verdict.trace.as_plan() if verdict.trace.is_finished else None
    return Outcome(
        summary=summary, scenario=shop.scenario, trace=verdict.trace, plan=plan, given=old
    )


def _within_reach(shop: Shop, old: Plan, now: int) -> tuple[Shop, list[str]]:
    """Return the shop without the pinned starts that can no longer be kept, and say so."""
    if Feature.PINNED_STARTS not in features_of(shop):
        return shop, []
    if not (broken := broken_pins(finished(run_plan(shop, old), _DRIFTED), now)):
        return shop, []
    remarks = [conflict.say(shop) for conflict in broken]
    remarks.append(f"So {'these starts are' if broken[1:] else 'this start is'} no longer pinned.")
    return shop_of(without_starts(shop, broken), denominator=shop.clock.ticks_per_unit), remarks


class _Replanner:
    def __init__(self, shop: Shop, old: Plan, now: int, prices: Prices, request: Request) -> None:
        self.shop = shop
        self.old = old
        self.now = now
        self.request = request
        began = request.budget.elapsed
        self.drifted = finished(run_plan(shop, old), _DRIFTED)
        """The old schedule as it runs after what has happened."""
        self.replay_seconds = request.budget.elapsed - began
        self.begun = {k for k in self.drifted.order.tolist() if self.drifted.start[k] < now}
        self.begun.update(k for k in shop.running if old.machine[k] != NOTHING)
        step = in_units(shop, request.objective, 1)
        self.stability = annealing.Stability(
            machine=old.machine,
            start=[
                NOTHING if machine == NOTHING else max(0, start)
                for machine, start in zip(old.machine, old.start or (), strict=True)
            ],
            machine_price=prices.move / step,
            start_price=prices.shift / step / shop.clock.ticks_per_unit,
        )
        self.slipped = self._slipped()
        """All the old orders, with the new jobs behind them."""
        self.searches = 0

    def best(self) -> tuple[Verdict, Record]:
        """Return the cheapest of letting the old schedule slip, and of planning anew."""
        features, slipped, objective = features_of(self.shop), self.slipped, self.request.objective
        candidates = [slipped]
        # Parts that are in the plant can stand in the way of a plan that does not know of them.
        # Then jobs that have begun keep all their operations.
        ways = [True] if Feature.SAME_ORDER in features else [False, True]
        for whole_jobs in ways:
            if not self._has_time_for(1):
                break
            is_first_of_two = Feature.FINITE_STORES in features and whole_jobs != ways[-1]
            share = 0.5 if is_first_of_two and self._has_time_for(2) else 1.0
            candidates.append(self._replanned(whole_jobs, share))
            self.searches += 1
            if candidates[-1].is_feasible and Feature.FINITE_STORES not in features:
                break
        verdict = min(filter(self._keeps_the_past, candidates), key=self._cost, default=slipped)
        before = slipped.objectives[objective] if slipped.is_feasible else None
        return verdict, {
            "kept": len(self.begun),
            "price": self._price(verdict) * in_units(self.shop, objective, 1),
            "without_replanning": None
            if before is None
            else in_units(self.shop, objective, before),
            "replay_seconds": round(self.replay_seconds, 3),
        }

    def remarks(self, verdict: Verdict) -> list[str]:
        budget, remarks = self.request.budget, []
        if not verdict.is_feasible:
            remarks.append(
                "No feasible schedule was found that keeps the work begun. This is the closest."
            )
        if not self.searches and not budget.interrupted:
            # What is spent so far was needed in any case, and a search should get as long again.
            enough = math.ceil(budget.elapsed + 2 * _LEAST_FOR_A_SEARCH * self.replay_seconds)
            remarks.append(
                "The time limit left no room for a search, so the old schedule has only slipped."
                f" Its replay takes {self.replay_seconds:.1f} s and cannot be cut short;"
                f" to plan anew, give --time-limit {enough} or more."
            )
        return remarks

    def _has_time_for(self, searches: int) -> bool:
        needed = searches * _LEAST_FOR_A_SEARCH * self.replay_seconds
        return needed <= max(self.request.budget.remaining, _NEGLIGIBLE_SECONDS)

    def _price(self, verdict: Verdict) -> float:
        trace = verdict.trace
        return self.stability.price(trace.machine.tolist(), trace.start.tolist())

    def _cost(self, verdict: Verdict) -> tuple[int, float]:
        fitness = fitness_of(verdict, self.request.objective)
        return (0, fitness + self._price(verdict)) if verdict.is_feasible else (fitness, 0.0)

    def _keeps_the_past(self, verdict: Verdict) -> bool:
        begun = list(self.begun)
        return bool((verdict.trace.start[begun] == self.drifted.start[begun]).all())

    def _slipped(self) -> Verdict:
        kept, budget = set(self.old.order), self.request.budget
        if rest := self._remainder(kept):
            added = dispatching.dispatch(rest, "edd", budget=budget)[0].trace
            return self._joined(kept, added.as_plan())
        if needs_holds(self.shop):
            return self._joined(kept, None)
        began = budget.elapsed
        verdict = judge(self.drifted)
        self.replay_seconds += budget.elapsed - began
        return verdict

    def _remainder(self, kept: set[int]) -> Shop | None:
        """Its machines are the shop's, and its operations those not kept, in the same order."""
        rest = remainder(self.drifted, self.now, kept)
        return shop_of(rest, denominator=self.shop.clock.ticks_per_unit) if rest else None

    def _replanned(self, whole_jobs: bool, share: float) -> Verdict:
        kept = kept_operations(self.drifted, self.now, whole_jobs=whole_jobs)
        if (shop := self._remainder(kept)) is None:
            return self.slipped
        left = [k for k in range(len(self.shop.operations)) if k not in kept]
        objective, budget = self.request.objective, self.request.budget
        if all(job.due is None for job in shop.jobs):
            terms = {k: n for k, n in terms_of(objective).items() if k not in NEED_DUE_DATES}
            objective = level_of(terms or "makespan")
        scale = in_units(self.shop, self.request.objective, 1) / in_units(shop, objective, 1)
        stability = annealing.Stability(
            machine=[self.stability.machine[k] for k in left],
            start=[self.stability.start[k] for k in left],
            machine_price=self.stability.machine_price * scale,
            start_price=self.stability.start_price * scale,
        )
        incumbent = self._old_orders(shop, left)
        # The replay of the whole that follows the search must fit the limit too.
        share *= max(0.5, 1 - self.replay_seconds / share / (budget.remaining or 1))
        part = budget.part(share, reports=False)
        request = replace(self.request, objective=objective, budget=part, incumbent=incumbent)
        proposal = annealing.solve(shop, request, stability=stability)
        if (plan := proposal.plan) is None:
            return self.slipped
        if plan.start is None or proposal.value is None:
            trace = run_plan(shop, plan)
            if not trace.is_finished:
                return self.slipped
            plan = trace.as_plan()
        return self._joined(kept, plan)

    def _old_orders(self, shop: Shop, left: list[int]) -> Plan | None:
        """Return the slipped schedule of the remainder, for the search to start from."""
        slipped, index = self.slipped.trace, {k: position for position, k in enumerate(left)}
        if not slipped.is_finished:
            return None
        order = [index[k] for k in slipped.order.tolist() if k in index]
        machine = slipped.machine[left].tolist()
        if any(m not in step.times for m, step in zip(machine, shop.operations, strict=True)):
            return None
        return Plan.timed(shop, machine, slipped.start[left].tolist(), rows=order)

    def _joined(self, kept: set[int], rest: Plan | None) -> Verdict:
        """Run the kept work as it stands, and the rest behind it no earlier than it is planned."""
        shop, drifted = self.shop, self.drifted.as_plan()
        order = [k for k in drifted.order if k in kept]
        machine, start = list(drifted.machine), list(drifted.start or ())
        setup_start = list(drifted.setup_start or [None] * len(machine))
        left = [k for k in range(len(machine)) if k not in kept]
        for position in rest.order if rest else ():
            assert rest is not None and rest.start is not None
            k = left[position]
            machine[k], start[k] = rest.machine[position], rest.start[position]
            stated = rest.setup_start[position] if rest.setup_start else None
            setup_start[k] = self.now if stated is None else stated
            order.append(k)
        plan = Plan(order, machine, start, None, setup_start)
        return judge(run_with_delays(shop, plan, self.begun))

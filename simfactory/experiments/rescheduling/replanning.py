"""Plans the remainder, and joins it to the kept work in a run of the whole scenario."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from simfactory.analysis.judge import Verdict, judge
from simfactory.analysis.objectives import NEED_DUE_DATES, in_units
from simfactory.analysis.rows import plan_of, schedule_of
from simfactory.experiments import options
from simfactory.experiments.outcome import Outcome, summarize
from simfactory.experiments.rescheduling.events import Events
from simfactory.experiments.rescheduling.remainder import kept_operations, remainder
from simfactory.experiments.solving import Search, check_objective, stopping_on_interrupt
from simfactory.model.errors import InputError
from simfactory.model.features import Feature, features_of
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers import annealing, dispatching
from simfactory.optimizers.contract import Request
from simfactory.optimizers.replay import fitness_of, verdict_on
from simfactory.plant.run import run_plan, run_with_delays


class Prices(NamedTuple):
    """What moving work costs, in the objective's units."""

    move: float
    """For each operation that changes machine."""
    shift: float
    """For each unit of time that an operation starts earlier or later."""


def reschedule(
    scenario: Scenario, schedule: Schedule, events: Events, prices: Prices, search: Search
) -> Outcome:
    prices = Prices(
        options.price("move price", prices.move), options.price("shift price", prices.shift)
    )
    now = events.now_in_units(scenario)
    schedule = _with_times(scenario, _checked(scenario, schedule))
    changed = events.applied_to(scenario, schedule)
    shop, old, _ = plan_of(changed, schedule, denominator=now.denominator)
    request = search.request(changed.objective)
    check_objective(shop, request.objective)
    planner = _Replanner(shop, old, shop.clock.ticks(now), prices, request)
    with stopping_on_interrupt(request.budget):
        verdict, statistics = planner.best()
    summary = replace(
        summarize("reschedule", request.objective, verdict),
        algorithm="annealing",
        seed=request.seed,
        is_interrupted=request.budget.interrupted,
        statistics={**statistics, "seconds": round(request.budget.elapsed, 3)},
    )
    if not verdict.is_feasible:
        message = "No feasible schedule was found that keeps the work begun. This is the closest."
        summary = replace(summary, status="unknown", message=message)
    plan = verdict.trace.as_plan() if verdict.trace.is_finished else None
    return Outcome(summary=summary, scenario=changed, trace=verdict.trace, plan=plan, given=old)


def _checked(scenario: Scenario, schedule: Schedule) -> Schedule:
    """Whole jobs may be absent from the schedule: they are new."""
    shop, plan, findings = plan_of(scenario, schedule)
    scheduled = {shop.operations[operation].job for operation in plan.order}
    faults = [
        found.message
        for found in findings
        if found.kind != "missing" or shop.operations[found.operation].job in scheduled
    ]
    faults += [
        f"{shop.jobs[job].id} is scheduled, but comes after {shop.jobs[earlier].id}, which is not."
        for job in sorted(scheduled)
        for earlier in shop.jobs[job].after
        if earlier not in scheduled
    ]
    if faults:
        raise InputError(*faults)
    return schedule


def _with_times(scenario: Scenario, schedule: Schedule) -> Schedule:
    if schedule.is_timed:
        return schedule
    shop, plan, _ = plan_of(scenario, schedule)
    return schedule_of(shop, _finished(run_plan(shop, plan)).as_plan())


def _finished(trace: Trace) -> Trace:
    if trace.waits:
        ring = next(found for found in judge(trace).findings if found.kind == "deadlock")
        raise InputError(f"the schedule cannot be followed up to now. {ring.message}")
    return trace


class _Replanner:
    def __init__(self, shop: Shop, old: Plan, now: int, prices: Prices, request: Request) -> None:
        self.shop = shop
        self.old = old
        self.now = now
        self.request = request
        self.drifted = _finished(run_plan(shop, old))
        """The old schedule as it runs after what has happened."""
        self.begun = {k for k in self.drifted.order.tolist() if self.drifted.start[k] < now}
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

    def best(self) -> tuple[Verdict, dict[str, float | None]]:
        """Return the cheapest of letting the old schedule slip, and of planning anew."""
        features = features_of(self.shop)
        slipped = self.slipped
        candidates = [slipped]
        # Parts that are in the plant can stand in the way of a plan that does not know of them.
        # Then jobs that have begun keep all their operations.
        ways = [True] if Feature.SAME_ORDER in features else [False, True]
        for whole_jobs in ways:
            share = 0.5 if Feature.FINITE_STORES in features and whole_jobs != ways[-1] else 1.0
            candidates.append(self._replanned(whole_jobs, share))
            if candidates[-1].is_feasible and Feature.FINITE_STORES not in features:
                break
        verdict = min(filter(self._keeps_the_past, candidates), key=self._cost, default=slipped)
        objective = self.request.objective
        before = slipped.objectives[objective] if slipped.is_feasible else None
        return verdict, {
            "kept": len(self.begun),
            "price": self._price(verdict) * in_units(self.shop, objective, 1),
            "without_replanning": None
            if before is None
            else in_units(self.shop, objective, before),
        }

    def _price(self, verdict: Verdict) -> float:
        trace = verdict.trace
        return self.stability.price(trace.machine.tolist(), trace.start.tolist())

    def _cost(self, verdict: Verdict) -> tuple[int, float]:
        fitness = fitness_of(verdict, self.request.objective)
        return (0, fitness + self._price(verdict)) if verdict.is_feasible else (fitness, 0.0)

    def _keeps_the_past(self, verdict: Verdict) -> bool:
        return all(verdict.trace.start[k] == self.drifted.start[k] for k in self.begun)

    @cached_property
    def slipped(self) -> Verdict:
        """All the old orders, with the new jobs behind them."""
        kept = set(self.old.order)
        rest = remainder(self.drifted, self.now, kept)
        added = dispatching.dispatch(shop_of(rest), "edd")[0].trace if rest else None
        return self._joined(kept, schedule_of(added.shop, added.as_plan()) if added else None)

    def _replanned(self, whole_jobs: bool, share: float) -> Verdict:
        kept = kept_operations(self.drifted, self.now, whole_jobs=whole_jobs)
        rest = remainder(self.drifted, self.now, kept)
        if rest is None:
            return self._joined(kept, None)
        shop = shop_of(rest, denominator=self.shop.clock.ticks_per_unit)
        left = [k for k in range(len(self.shop.operations)) if k not in kept]
        objective = self.request.objective
        if objective in NEED_DUE_DATES and all(job.due is None for job in shop.jobs):
            objective = "makespan"
        scale = in_units(self.shop, self.request.objective, 1) / in_units(shop, objective, 1)
        stability = annealing.Stability(
            machine=[self.stability.machine[k] for k in left],
            start=[self.stability.start[k] for k in left],
            machine_price=self.stability.machine_price * scale,
            start_price=self.stability.start_price * scale,
        )
        request = replace(
            self.request,
            objective=objective,
            budget=self.request.budget.part(share, reports=False),
            incumbent=self._old_orders(shop, left),
        )
        plan = annealing.solve(shop, request, stability=stability).plan
        trace = verdict_on(shop, plan).trace if plan else None
        if trace is None or not trace.is_finished:
            return self.slipped
        return self._joined(kept, schedule_of(shop, trace.as_plan()))

    def _old_orders(self, shop: Shop, left: list[int]) -> Plan | None:
        """Return the slipped schedule of the remainder, for the search to start from."""
        slipped, index = self.slipped.trace, {k: position for position, k in enumerate(left)}
        if not slipped.is_finished:
            return None
        order = [index[k] for k in slipped.order.tolist() if k in index]
        machine = [int(slipped.machine[k]) for k in left]
        if any(m not in step.times for m, step in zip(machine, shop.operations, strict=True)):
            return None
        timed = Plan.timed(shop, machine, [int(slipped.start[k]) for k in left], rows=order)
        plans = (timed, Plan(order, machine))
        return next((plan for plan in plans if verdict_on(shop, plan).is_feasible), None)

    def _joined(self, kept: set[int], rest: Schedule | None) -> Verdict:
        """Run the kept work as it stands, and the rest behind it no earlier than it is planned."""
        shop, drifted = self.shop, self.drifted.as_plan()
        order = [k for k in drifted.order if k in kept]
        machine, start = list(drifted.machine), list(drifted.start or ())
        setup_start = list(drifted.setup_start or [None] * len(machine))
        unit = shop.clock.ticks_per_unit
        added = plan_of(shop.scenario, rest, denominator=unit).plan if rest else Plan([], [])
        for k in added.order:
            machine[k], start[k] = added.machine[k], (added.start or start)[k]
            stated = added.setup_start[k] if added.setup_start else None
            setup_start[k] = self.now if stated is None else stated
        plan = Plan([*order, *added.order], machine, start, None, setup_start)
        return judge(run_with_delays(shop, plan, self.begun))

"""Plans the remainder, and joins it to the kept work in a run of the whole scenario."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.verdict import Verdict, judge
from simfactory.analysis.metrics.objectives import NEED_DUE_DATES, in_units, objectives
from simfactory.experiments.rescheduling.kept_work import begun_operations, kept_operations
from simfactory.experiments.rescheduling.mixing import Mixing
from simfactory.experiments.rescheduling.old_schedule import drifted_run
from simfactory.experiments.rescheduling.remainder import Remainder, remainder
from simfactory.model.features import Feature, features_of
from simfactory.model.objective import level_of, terms_of
from simfactory.model.plan import Plan, batches_of
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers import auto
from simfactory.optimizers.common.contract import Proposal, Record, Request
from simfactory.optimizers.common.replay import fitness_of
from simfactory.optimizers.general import annealing, dispatching, list_search
from simfactory.optimizers.registry import METHODS
from simfactory.plant.holds import needs_holds
from simfactory.plant.run import run_plan, run_with_delays

# In replays: building the remainder, starting its search, and replaying what that finds.
_LEAST_FOR_A_SEARCH = 2
# A search that overruns the limit by no more than this is better than none.
_NEGLIGIBLE_SECONDS = 1.0
# Holding work back is worth its runs only where there is time for so many searches.
_SEARCHES_TO_HOLD = 25
# Each is a share of the time that is left.
_SHARE_NEAR, _SHARE_FREE, _SHARE_PRICED = 0.25, 0.7, 0.8
# Up to so many operations, `auto` mostly proves its plans, which the list search cannot.
_SMALL = 110


class Prices(NamedTuple):
    """What moving work costs, in the objective's units."""

    move: float
    """For each operation that changes machine."""
    shift: float
    """For each unit of time that an operation starts earlier or later."""


class Replanner:
    def __init__(self, shop: Shop, old: Plan, now: int, prices: Prices, request: Request) -> None:
        self.shop = shop
        self.old = old
        self.now = now
        self.request = request
        began = request.budget.elapsed
        self.drifted = drifted_run(shop, old)
        """The old schedule as it runs after what has happened."""
        self.replay_seconds = request.budget.elapsed - began
        self.begun = begun_operations(self.drifted, now)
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
        self.algorithm = "annealing" if features_of(shop) <= annealing.SUPPORTED else "auto"

    def closest(self, share: float) -> Verdict:
        """Spend a share of the time on a feasible plan, or one near to that, at any price."""
        kept = kept_operations(self.drifted, self.now, whole_jobs=False)
        if not self._has_time_for(1) or not (rest := remainder(self.drifted, self.now, kept)):
            return self.slipped
        request = replace(self.request, budget=self.request.budget.part(share, reports=False))
        return self._cheapest(
            [self.slipped, self._searched(rest, kept, self.slipped.trace, request)]
        )

    def best(self, start: Plan | None = None) -> Verdict:
        """Return the cheapest of letting the old schedule slip, and of planning anew."""
        features, candidates = features_of(self.shop), [self.slipped]
        if start and start.is_complete():
            candidates.append(judge(run_plan(self.shop, start)))
        # Parts that are in the plant can stand in the way of a plan that does not know of them.
        # Then jobs that have begun keep all their operations.
        ways = [True] if Feature.SAME_ORDER in features else [False, True]
        for whole_jobs in ways:
            if not self._has_time_for(1):
                break
            is_first_of_two = Feature.FINITE_STORES in features and whole_jobs != ways[-1]
            part = 0.5 if is_first_of_two and self._has_time_for(2) else 1.0
            first = min(candidates, key=self._rank) if start else self.slipped
            found = list(self._replanned(first.trace, whole_jobs, part))
            candidates += found
            self.searches += 1
            if any(each.is_feasible for each in found) and Feature.FINITE_STORES not in features:
                break
        return self._cheapest(candidates)

    def _cheapest(self, candidates: list[Verdict]) -> Verdict:
        faithful = (each for each in candidates if self._is_past_kept(each.trace))
        return min(faithful, key=self._rank, default=self.slipped)

    def statistics(self, verdict: Verdict) -> Record:
        slipped, objective = self.slipped, self.request.objective
        before = slipped.objectives[objective] if slipped.is_feasible else None
        return {
            "kept": len(self.begun),
            "price": self._price(verdict.trace) * in_units(self.shop, objective, 1),
            "without_replanning": None
            if before is None
            else in_units(self.shop, objective, before),
            "replay_seconds": round(self.replay_seconds, 3),
        }

    def remarks(self, verdict: Verdict, proof: str | None) -> list[str]:
        """``proof`` says why the scenario has no schedule at all."""
        budget, remarks = self.request.budget, []
        if proof:
            return [proof]
        if not verdict.is_feasible:
            remarks.append(
                "No feasible schedule was found that keeps the work begun. This is the closest."
            )
        if not self.searches and not budget.interrupted and verdict is self.slipped:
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

    def _price(self, trace: Trace) -> float:
        return self.stability.price(trace.machine.tolist(), trace.start.tolist())

    def _rank(self, verdict: Verdict) -> tuple[int, float, int]:
        if verdict.is_feasible:
            return 0, *self._cost(verdict.trace)
        # A new order can turn a short run of the past into a fault that every plan then has.
        is_only_runs = all(found.kind == "min_run" for found in verdict.findings)
        cost = self._cost(verdict.trace) if is_only_runs else (0.0, 0)
        return fitness_of(verdict, self.request.objective), *cost

    def _cost(self, trace: Trace) -> tuple[float, int]:
        """Another team has no price, but is no use either unless something is gained."""
        if not self._is_past_kept(trace):
            return NEVER, 0
        value, staffing = objectives(trace)[self.request.objective] or 0, self.drifted.staffing
        return value + self._price(trace), int(np.sum(trace.staffing != staffing))

    def _is_past_kept(self, trace: Trace) -> bool:
        begun = list(self.begun)
        return bool((trace.start[begun] == self.drifted.start[begun]).all())

    def _slipped(self) -> Verdict:
        kept, budget = set(self.old.order), self.request.budget
        if rest := remainder(self.drifted, self.now, kept):
            added = dispatching.dispatch(rest.shop, "edd", budget=budget)[0].trace
            return self._joined(kept, _completed(added, self.drifted.end), rest.left)
        if needs_holds(self.shop):
            return self._joined(kept, None, [])
        began = budget.elapsed
        verdict = judge(self.drifted)
        self.replay_seconds += budget.elapsed - began
        return verdict

    def _replanned(self, first: Trace, whole_jobs: bool, share: float) -> Iterator[Verdict]:
        """Search on from the run ``first``, for a share of the time left."""
        kept = kept_operations(self.drifted, self.now, whole_jobs=whole_jobs)
        if (rest := remainder(self.drifted, self.now, kept)) is None:
            yield self.slipped
            return
        budget = self.request.budget
        # The replay of the whole that follows the search must fit the limit too.
        share *= max(0.5, 1 - self.replay_seconds / share / (budget.remaining or 1))
        request = replace(self.request, budget=budget.part(share, reports=False))
        if self.algorithm == "annealing":
            yield self._searched(rest, kept, first, request)
            return
        is_taken = not METHODS["list-search"].obstacle(rest.shop, "makespan", request.evaluator)
        if is_taken and len(rest.left) > _SMALL:
            phase = replace(request, budget=request.budget.part(_SHARE_PRICED, reports=False))
            priced = self._searched(rest, kept, first, replace(phase, algorithm="list-search"))
            if priced.is_feasible:
                self.algorithm = "list-search"
                yield priced
                nearest = min(self.slipped, priced, key=self._rank)
                yield from Mixing(kept, self.now, self._cost, request).cheaper(
                    priced, nearest, self.old
                )
                return
        # These searches know no prices. The first cannot run up much of a price, the second is
        # free to, and what does not pay is then put back.
        found = []
        for shop, part in ((rest.near(self.old), _SHARE_NEAR), (rest, _SHARE_FREE)):
            phase = replace(request, budget=request.budget.part(part, reports=False))
            found.append(self._searched(shop, kept, first, phase))
            first = found[-1].trace if found[-1].is_feasible else first
            if not self._has_time_for(1):
                break
        yield from found
        nearest, best = min(self.slipped, found[0], key=self._rank), min(found, key=self._rank)
        mixing = Mixing(kept, self.now, self._cost, request)
        yield from mixing.cheaper(best, nearest, self.old)

    def _searched(self, rest: Remainder, kept: set[int], first: Trace, request: Request) -> Verdict:
        incumbent = rest.part_of(first.as_plan()) if first.is_finished else None
        proposal = self._search(rest, replace(request, incumbent=incumbent))
        plan = proposal.plan
        if plan and (plan.start is None or proposal.value is None):
            trace = run_plan(rest.shop, plan)
            plan = trace.as_plan() if trace.is_finished else None
        return self._joined(kept, plan, rest.left) if plan else self.slipped

    def _search(self, rest: Remainder, request: Request) -> Proposal:
        shop, objective = rest.shop, request.objective
        if all(job.due is None for job in shop.jobs):
            terms = {k: n for k, n in terms_of(objective).items() if k not in NEED_DUE_DATES}
            request = replace(request, objective=level_of(terms or "makespan"))
        method = list_search if request.algorithm == "list-search" else annealing
        if not features_of(shop) <= method.SUPPORTED:
            budget = request.budget
            # The old orders may take longer here, where all that is unsure counts against them.
            run = request.incumbent and self._run(shop, request.incumbent)
            incumbent = run.as_plan() if run and run.is_finished else None
            found = auto.solve(shop, replace(request, incumbent=incumbent))
            if found.plan:
                return found
            by_rule = dispatching.dispatch(shop, "edd", budget=budget)[0].trace
            return Proposal(plan=_completed(by_rule, self.drifted.end))
        scale = in_units(self.shop, objective, 1) / in_units(shop, request.objective, 1)
        stand_ins = [NOTHING] * (len(shop.operations) - len(rest.left))
        stability = annealing.Stability(
            machine=[self.stability.machine[k] for k in rest.left] + stand_ins,
            start=[self.stability.start[k] for k in rest.left] + stand_ins,
            machine_price=self.stability.machine_price * scale,
            start_price=self.stability.start_price * scale,
        )
        proposal: Proposal = method.solve(shop, request, stability=stability)
        return proposal

    def _joined(self, kept: set[int], rest: Plan | None, left: list[int]) -> Verdict:
        """Run the kept work as it stands, and the rest behind it no earlier than it is planned."""
        shop, drifted = self.shop, self.drifted.as_plan()
        order = [k for k in drifted.order if k in kept]
        machine, start = list(drifted.machine), list(drifted.start or ())
        setup_start = list(drifted.setup_start or [None] * len(machine))
        staffing = {k: team for k, team in drifted.staffing.items() if k in kept}
        for position in (n for n in rest.order if n < len(left)) if rest else ():
            assert rest is not None and rest.start is not None
            k = left[position]
            machine[k], start[k] = rest.machine[position], rest.start[position]
            stated = rest.setup_start[position] if rest.setup_start else None
            setup_start[k] = self.now if stated is None else stated
            if position in rest.staffing:
                staffing[k] = rest.staffing[position]
            order.append(k)
        batches = batches_of(shop, order, machine, start) if shop.has_batches else {}
        plan = Plan(order, machine, start, None, setup_start, batches, staffing)
        return judge(self._run(shop, plan, self.begun))

    def _run(self, shop: Shop, plan: Plan, begun: Collection[int] = ()) -> Trace:
        """Holding work back for a max_wait takes many runs. Short of time, a search does better."""
        if Feature.MAX_WAITS in features_of(shop) and not self._has_time_for(_SEARCHES_TO_HOLD):
            return run_plan(shop, plan)
        return run_with_delays(shop, plan, begun)


def _completed(trace: Trace, kept_until: int) -> Plan:
    """Put work that never started behind all other, so that a run shows what it waits for."""
    plan, shop = trace.as_plan(), trace.shop
    if trace.is_finished:
        return plan
    machine, start = list(plan.machine), list(plan.start or ())
    end = max(trace.end, kept_until)
    for row, k in enumerate(np.flatnonzero(trace.start == NOTHING).tolist()):
        machine[k], start[k] = min(shop.operations[k].times), max(end, shop.release(k)) + row
    return Plan.timed(shop, machine, start, staffing=plan.staffing)

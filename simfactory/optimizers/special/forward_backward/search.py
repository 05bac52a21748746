"""One solve: the first population, the rounds of generations, and the proposal."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from simfactory.compiled.rng import new_rng
from simfactory.model.objective import terms_of
from simfactory.model.ordering import by_priority
from simfactory.model.plan import Plan
from simfactory.model.records import aligned
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.bounds import known_bound
from simfactory.optimizers.common.contract import Proposal, Request
from simfactory.optimizers.common.cooling import spent_share
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.common.scoring import criteria_of
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.common.timed_plan import timed_plan
from simfactory.optimizers.common.warming import smallest_problem
from simfactory.optimizers.special.forward_backward.breeding import (
    CHOICE,
    END,
    FORWARD,
    Island,
    evolve,
)
from simfactory.optimizers.special.forward_backward.layout import arcs_of, decoder_of, mirrored
from simfactory.optimizers.special.forward_backward.relaxation import tabu_search, without_crews

_SECONDS_PER_OPERATION = 2e-7  # Of one child.
_OPERATIONS_PER_ROUND = 100_000
# With this factor, the number of generations is in proportion to the operations and the root of the
# budget. Larger populations have no time to converge, and smaller ones do so too early.
_MEMBERS, _SMALL_ISLAND, _LARGEST_ISLAND = 18, 8, 100
# The least distance between survivors at first, as a share of that between the first parents.
_DIVERSITY = 0.3
_TABU_SHARES = (0.15, 0.8)


@cache
def warm_up() -> None:
    """Compile or load the kernel, whose types are the same for every shop."""
    shop, request = smallest_problem()
    GeneticSearch(shop, replace(request, bound=NEVER)).run()


class GeneticSearch:
    def __init__(self, shop: Shop, request: Request) -> None:
        self._shop, self._request = shop, request
        self._bound = known_bound(shop, request)
        self._incumbent = Incumbent[None].of(shop, request)
        self._draws = np.random.default_rng(new_rng(request.seed, NOTHING)[0])
        before, self._followers = arcs_of(shop)
        running = sorted(shop.running, key=lambda k: shop.operations[k].pin)
        self._forward = decoder_of(shop, before, running)
        self._listed = len(shop.operations) - len(running)
        count, budget = len(shop.operations), request.budget
        children = budget.iterations or min(budget.remaining, 1e6) / _SECONDS_PER_OPERATION / count
        self._size = min(max(2, round(_MEMBERS * math.sqrt(children) / count)), _LARGEST_ISLAND)
        rows = 2 * self._size * request.workers
        self._members, self._scores = aligned((rows, 4, count), np.int64), np.zeros((rows, 2))
        self._islands = [self._island(stream) for stream in range(request.workers)]
        self._children = 0

    def _island(self, stream: int) -> Island:
        shop, request, jobs = self._shop, self._request, self._forward.jobs
        names = {name for level in (*request.caps, request.objective) for name in terms_of(level)}
        latest = jobs["deadline"] * ("total_completion" not in names)
        if names - {"makespan", "total_setup"}:
            latest = np.minimum(latest, jobs["due"])
        return Island(
            self._members,
            self._scores,
            np.arange(2 * self._size) + 2 * self._size * stream,
            criteria_of(shop, request),
            latest,
            aligned((len(jobs),), np.int64),
            aligned((len(shop.operations),), np.int64),
            aligned((len(shop.operations),), np.int64),
            new_rng(request.seed, stream),
            1.0 if names == {"makespan"} else 0.5,
        )

    def run(self) -> Proposal:
        shop, request = self._shop, self._request
        known = request.incumbent if request.incumbent and request.incumbent.is_complete() else None
        verdict = verdict_on(shop, known) if known else None
        value = request.value_of(verdict) if verdict else None
        self._incumbent.offer(value)
        starts = [verdict.trace.as_plan()] if verdict and value is not None else []
        best = self._populate([*self._from_tabu_search(), *starts])
        if self._listed and not self._is_over():
            best = self._evolve()
        found = Proposal(
            plan=self._plan(best),
            value=self._value(best),
            bound=self._bound,
            history=self._incumbent.history,
            statistics={"iterations": self._children, "population": len(self._members) // 2},
        )
        # The decoder may give a plan from elsewhere worse times than it had.
        if value is not None and (found.value is None or value < found.value):
            return replace(found, plan=known, value=value, verdict=verdict)
        return found

    def _from_tabu_search(self) -> list[Plan]:
        """Return the best orders for the machines alone, where those are a good start."""
        request, row, plans = self._request, 0, list[Plan]()
        if (relaxed := without_crews(self._shop, request)) is None:
            return []
        for share in _TABU_SHARES:
            found = tabu_search(relaxed, request, share, plans[-1] if plans else None)
            assert found.plan is not None
            plans.append(verdict_on(relaxed, found.plan).trace.as_plan())
            self._fill(row, plans[-1])
            self._best_of(np.array([row]))
            # While the crews hold nothing up, the tabu search is the stronger one.
            if self._is_over() or self._value(row) != found.value:
                break
        return plans

    def _is_over(self) -> bool:
        return self._incumbent.meets(self._bound) or self._request.budget.is_spent(self._children)

    def _parents(self) -> Ints:
        return np.concatenate([island.own[: self._size] for island in self._islands])

    def _value(self, row: int) -> int | None:
        excess, value = self._scores[row]
        return None if excess else int(value)

    def _best_of(self, rows: Ints) -> int:
        best = int(rows[np.lexsort(self._scores[rows].T[::-1])[0]])
        self._incumbent.offer(self._value(best), None, self._children)
        return best

    def _decode(self, row: int) -> None:
        alone = self._islands[0]._replace(own=np.array([row]))
        evolve(alone, self._forward, self._forward, 0, 0.0, 0)

    def _populate(self, starts: Sequence[Plan]) -> int:
        """Make the first parents, from these plans and by random rules, and return the best."""
        parents = self._parents()
        if self._size < _SMALL_ISLAND:
            # Random members would not catch up with a good start in the time that there is.
            starts = [*starts] * len(parents)
        for count, row in enumerate(parents.tolist()):
            self._fill(row, starts[count] if count < len(starts) else None)
            best = self._best_of(parents[: count + 1])
            if self._is_over() and count + 1 >= len(set(starts)):
                break
        return best

    def _fill(self, row: int, plan: Plan | None) -> None:
        member, options, tasks = self._members[row], self._forward.options, self._forward.tasks
        if plan:
            priority, machine = np.argsort(plan.order), np.array(plan.machine)
            member[CHOICE] = np.flatnonzero(options["machine"] == machine[options["operation"]])
        else:
            priority, member[CHOICE] = self._random_priority(), NOTHING
        order = np.array(by_priority(self._followers, priority.tolist()))
        member[FORWARD, : self._listed] = order[tasks["pin"][order] == NOTHING]
        self._decode(row)

    def _random_priority(self) -> Ints:
        """Return when each operation might start, with its job between release and due date."""
        jobs, tasks, draws = self._forward.jobs, self._forward.tasks, self._draws
        time = self._forward.options["time"][tasks["options_from"]].astype(float)
        done = np.cumsum(time) - time
        done -= done[jobs["steps_from"]][tasks["job"]]
        due = np.minimum(jobs["due"], jobs["deadline"])
        due = np.where(due < NEVER, due, due[due < NEVER].max(initial=0))
        entry = jobs["release"] + draws.random() * (due - jobs["release"])
        entry += draws.random(len(jobs)) * draws.random() * done.max()
        priority: Ints = (
            entry[tasks["job"]] + done + draws.random(len(time)) * (1 + 3 * time.mean())
        )
        return priority

    def _evolve(self) -> int:
        shop, budget, size = self._shop, self._request.budget, self._size
        ends = self._members[self._parents(), END]
        horizon = 2 * int(ends.max())
        backward = decoder_of(mirrored(shop, horizon), self._followers, ())
        widest = _DIVERSITY * float(np.abs(np.diff(ends, axis=0)).sum(axis=1, dtype=float).mean())
        threads = [
            (island, self._forward.for_another_thread(), backward.for_another_thread())
            for island in self._islands
        ]
        children = min(
            _OPERATIONS_PER_ROUND // len(shop.operations), (budget.iterations or NEVER) // 30
        )
        generations, began, distance = max(1, children // size), budget.elapsed, 0.0
        with side_by_side(lambda own: evolve(*own, horizon, distance, generations), threads) as run:
            while True:
                distance = widest * (1 - min(1, spent_share(budget, self._children, since=began)))
                run()
                self._children += generations * size
                parents = self._parents()
                best = self._best_of(parents)
                if self._is_over():
                    return best
                # Dealing the parents out anew makes the islands one population.
                dealt = self._draws.permutation(parents).reshape(-1, size)
                for island, rows in zip(self._islands, dealt, strict=True):
                    island.own[:size] = rows

    def _plan(self, row: int) -> Plan:
        self._decode(row)
        running, listed = self._forward.running, self._members[row, FORWARD, : self._listed]
        return timed_plan(self._shop, self._forward.bookings, [*running.tolist(), *listed.tolist()])

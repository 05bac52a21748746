"""Exhaustive search over every start, machine, batch and team, for shops of a few operations.

It goes through time tick by tick, and at each tries every set of work that could start, the empty
set included. Its own rules are only necessary ones: they leave out stores, for example. A schedule
counts once the plant has run it and the judge has accepted it. No optimizer's code is used.
"""

import math
from functools import cache
from itertools import product

from simfactory.analysis.judge.verdict import judge
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING
from simfactory.plant.run import run_plan
from tests.optimizers.start_rules import Rules

_WEEKS = 2
_FAR = 100
"""Closures that end later than this are taken for hours that have ended, or a change of clocks."""


class TooLargeError(Exception):
    """The search has used up its steps."""


def best_value(shop, objective, *, until=0, at_most=math.inf, steps=200_000):
    """Return the least value of an objective, or None if no schedule has ``at_most``.

    Schedules may take all the work in a row after the last date, two weeks more under shifts, and
    in any case ``until``. An objective of due dates needs one for every job.
    """
    search = _Search(shop, objective, until, steps)
    search.best = at_most + 1
    if _has_order(search.rules, frozenset(), set()):
        search.visit(0, (None,) * len(shop.operations))
    return None if search.best == at_most + 1 else search.best


def _has_order(rules, done, tried):
    """Whether materials and batch minimums let the rest be done, were time of no account."""
    shop, steps = rules.shop, rules.steps
    stock = [each.stock + sum(n for _, n in each.receipts) for each in shop.materials]
    for k in done:
        for material, amount in (*steps[k].produces, *((m, -n) for m, n in steps[k].consumes)):
            stock[material] += amount
    due = [k for k in range(len(steps)) if k not in done and done.issuperset(rules.before[k])]
    tried.add(done)
    for machine in range(len(shop.machines)):
        for batch in rules.batches(machine, [k for k in due if machine in steps[k].times]):
            is_there = all(stock[m] >= amount for k in batch for m, amount in steps[k].consumes)
            if (
                is_there
                and (after := done.union(batch)) not in tried
                and _has_order(rules, after, tried)
            ):
                return True
    return not due


class _Search:
    def __init__(self, shop, objective, until, steps):
        self.shop, self.objective, self.rules = shop, objective, Rules(shop)
        self.best, self.steps_left, self.known = math.inf, steps, {}
        self.finish = cache(self._finish)
        hours = [h for owner in (*shop.machines, *shop.crews) if (h := owner.availability)]
        dates = [end for own in hours for _, end in own.closed if end < _FAR]
        dates += [time for material in shop.materials for time, _ in material.receipts]
        dates += [max(step.pin, shop.releases[k]) for k, step in enumerate(shop.operations)]
        dates += [job.due or 0 for job in shop.jobs if objective == "total_earliness"]
        families = range(NOTHING, len(shop.families))
        self.setups = [
            max(shop.setup_time(m, family, k) for family in families for m in step.times)
            for k, step in enumerate(shop.operations)
        ]
        self.travel = max(shop.transport.values(), default=0)
        work = sum(max(s.times.values()) + (s.wait.least if s.wait else 0) for s in shop.operations)
        work += sum(self.setups) + self.travel * len(shop.operations)
        weeks = _WEEKS * max((own.week for own in hours), default=0)
        self.horizon = max(until, max(dates) + work + weeks)

    def visit(self, now, runs):
        """Search on from here, and return a value that nothing from here can beat."""
        ends = [self.least_end(job, runs, now) for job in self.shop.jobs]
        for job, end in zip(self.shop.jobs, ends, strict=True):
            if end > min(self.horizon, math.inf if job.deadline is None else job.deadline):
                return math.inf
        if (least := self.value(ends, runs)) >= self.best:
            return least
        if all(run and run.end is not None for run in runs):
            self.confirm(runs, least)
            return least
        key = (now, least, *self.state(runs, now))
        if self.known.get(key, -math.inf) < self.best:
            self.spend(1)
            found = math.inf
            for after in self.rules.choices(runs, now):
                if least >= self.best:
                    return least
                if not self.rules.is_too_late(after, now):
                    found = min(found, self.visit(now + 1, self.rules.tick(after, now)))
            self.known[key] = found
        return self.known[key]

    def spend(self, steps):
        self.steps_left -= steps
        if self.steps_left < 0:
            raise TooLargeError

    def state(self, runs, now):
        """Yield all of the past that the rules or the objective can still ask for."""
        shop, rules = self.shop, self.rules
        for job in shop.jobs:
            if all(rules.has_ended(runs, k) for k in job.operations):
                yield self.cost(job, self.least_end(job, runs, now))
                continue
            waits = [w for k in job.operations if not runs[k] and (w := shop.operations[k].wait)]
            for k in job.operations:
                if run := runs[k]:
                    is_timed = job.no_wait or any(wait.origin == k for wait in waits)
                    end = run.end and (run.end if is_timed else max(run.end, now - self.travel))
                    lots = tuple(max(time, now - self.travel) for time in run.lots)
                    work = (run.staffing, run.length, run.lead, run.done, run.is_working)
                    run = run.machine, end, lots, run.end is None and work
                yield run
        for machine, spec in enumerate(shop.machines):
            if spec.has_setups:
                family, free = rules.last_on(runs, machine)
                hours, longest = shop.availability(machine, spec.setup_crews), max(self.setups)
                is_past = (
                    free is not None
                    and (hours.finish(free, longest) if hours else free + longest) <= now
                )
                yield family, is_past or (free,)

    def least_end(self, job, runs, now):
        """Return when a job ends at best. Its operations may overlap unless they are a route."""
        ends, is_route = [], job.routing == "sequence" and job.transfer_lots == 1
        for k in job.operations:
            run, ready = runs[k], max(now, self.shop.releases[k], *ends * is_route)
            if run and run.end is not None:
                ends.append(run.end)
            elif run:
                ends.append(self.finish(k, ready, ((run.machine, run.length - run.done),)))
            else:
                ends.append(self.finish(k, ready, tuple(self.shop.operations[k].times.items())))
        return max(ends)

    def _finish(self, k, ready, ways):
        hours = [
            (self.shop.availability(m, self.shop.operations[k].crews), work) for m, work in ways
        ]
        return min(own.finish(ready, work) if own else ready + work for own, work in hours)

    def cost(self, job, end):
        late = end - (job.due or 0)
        return {
            "makespan": 0,
            "max_lateness": late,
            "total_completion": end,
            "total_tardiness": job.weight * max(late, 0),
            "total_earliness": job.weight * max(-late, 0),
            "tardy_jobs": late > 0,
            "total_setup": 0,
        }[self.objective]

    def value(self, ends, runs):
        """Return the objective of a whole schedule, or the least that a begun one can come to."""
        if self.objective == "total_setup":
            return sum(run.setup for k, run in enumerate(runs) if run and run.lead == k)
        if self.objective == "makespan":
            return max(ends)
        costs = [
            self.cost(job, end)
            for job, end in zip(self.shop.jobs, ends, strict=True)
            if self.objective != "total_earliness"
            or all(self.rules.has_ended(runs, k) for k in job.operations)
        ]
        return max(costs) if self.objective == "max_lateness" else sum(costs)

    def confirm(self, runs, value):
        """Run a schedule in the plant, with every start of the setups that need a crew."""
        shop = self.shop
        crewed = [
            k
            for k, r in enumerate(runs)
            if r.lead == k and r.setup and shop.machines[r.machine].setup_crews
        ]
        options = [range(runs[k].start - runs[k].setup, runs[k].free_since - 1, -1) for k in crewed]
        for times in product(*options):
            self.spend(20)
            begins = dict(zip(crewed, times, strict=True))
            plan = Plan.timed(
                shop,
                [run.machine for run in runs],
                [run.start for run in runs],
                rows=sorted(range(len(runs)), key=lambda k: runs[k].turn),
                setup_start=[begins.get(run.lead) for run in runs],
                staffing={k: run.staffing for k, run in enumerate(runs) if run.staffing != NOTHING},
            )
            verdict = judge(run_plan(shop, plan), plan)
            if verdict.is_feasible:
                self.best = min(self.best, verdict.objectives[self.objective])
            if self.best <= value:
                return

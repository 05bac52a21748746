"""Exhaustive search over every start, machine, batch and team, for shops of a few operations.

It goes through time tick by tick, and at each tries every set of work that could start, the empty
set included. Its own rules are only necessary ones: they leave out stores, for example. A schedule
counts once the plant has run it and the judge has accepted it. No optimizer's code is used.
"""

import math
from collections import Counter
from functools import cache
from itertools import chain, combinations, permutations, product
from typing import NamedTuple

from simfactory.analysis.judge.verdict import judge
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING
from simfactory.plant.run import run_plan

_WEEKS = 2
_FAR = 100
"""Closures that end later than this are taken for hours that have ended, or a change of clocks."""


class TooLargeError(Exception):
    """The search has used up its steps."""


class Run(NamedTuple):
    """An operation that has started."""

    machine: int
    staffing: int
    start: int
    length: int
    lead: int
    """The lot that stands for its batch with the crews."""
    setup: int
    free_since: int
    turn: int
    done: int = 0
    is_working: bool = True
    lots: tuple[int, ...] = ()
    """When its transfer lots were done."""
    end: int | None = None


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


def _subsets(items):
    return chain.from_iterable(combinations(items, n) for n in range(len(items), -1, -1))


class _Rules:
    """What may start at an instant, and what a tick does to the work that has started."""

    def __init__(self, shop):
        self.shop, self.steps = shop, shop.operations
        self.before = [
            [*step.after, *(k for j in shop.jobs[step.job].after for k in shop.jobs[j].operations)]
            for step in self.steps
        ]
        self.is_open, self.marks = cache(self._is_open), cache(shop.transfer_marks)
        self.setup_crews = {crew for spec in shop.machines for crew, _ in spec.setup_crews}

    def _is_open(self, machine, team, now, length=0):
        hours = self.shop.availability(machine, team)
        ticks = range(now, now + max(length, 1))
        return not hours or (hours.holds(0) and all(hours.window(t)[0] == t for t in ticks))

    def travel(self, source, target):
        return self.shop.transport.get((source, target), 0)

    def has_ended(self, runs, k):
        return runs[k] is not None and runs[k].end is not None

    def is_due(self, runs, now, k):
        step = self.steps[k]
        if runs[k] or now < self.shop.releases[k] or step.pin not in (NOTHING, now):
            return False
        for other in self.before[k]:
            is_feeding = step.overlaps and other == k - 1 and runs[other] and runs[other].lots
            if not (is_feeding or self.has_ended(runs, other)):
                return False
        if step.wait and step.wait.least:
            origin = step.wait.origin
            return (
                now
                >= (step.wait.since if origin == NOTHING else runs[origin].end) + step.wait.least
            )
        return True

    def can_take(self, runs, now, k, machine):
        step, job = self.steps[k], self.shop.jobs[self.steps[k].job]
        others = {other: runs[other] for other in job.operations if runs[other]}
        rivals = job.operations if job.routing == "any_order" else step.exclusive
        if any(run.end is None for other, run in others.items() if other in rivals):
            return False
        if any(
            run.machine != machine for other, run in others.items() if other in step.same_machine
        ):
            return False
        if job.distinct_machines and any(run.machine == machine for run in others.values()):
            return False
        if job.routing == "sequence" and (last := others.get(k - 1)):
            return now >= (last.lots[0] if step.overlaps else last.end) + self.travel(
                last.machine, machine
            )
        return True

    def is_too_late(self, runs, now):
        """Whether something had to start by now, and has not."""
        for k, step in enumerate(self.steps):
            if runs[k]:
                continue
            job, wait = self.shop.jobs[step.job], step.wait
            if NOTHING != step.pin <= now:
                return True
            if wait and (wait.origin == NOTHING or self.has_ended(runs, wait.origin)):
                since = wait.since if wait.origin == NOTHING else runs[wait.origin].end
                if now >= since + wait.most:
                    return True
            is_on_its_way = job.no_wait and job.routing == "sequence" and k > job.operations.start
            if is_on_its_way and self.has_ended(runs, k - 1):
                specs = [self.shop.machines[machine] for machine in step.times]
                travel = max(self.travel(runs[k - 1].machine, machine) for machine in step.times)
                if now >= runs[k - 1].end + travel and not any(s.setup_needs_part for s in specs):
                    return True
        return False

    def in_use(self, runs):
        shop, used = self.shop, Counter()
        for k, run in enumerate(runs):
            if run and run.end is None and run.lead == k:
                for crew, need in self.steps[k].team(run.staffing):
                    used[crew] += need * (run.is_working or not shop.crews[crew].free_in_pauses)
        for crew, count, first, last in shop.holds:
            if (first == NOTHING or runs[first]) and not self.has_ended(runs, last):
                used[crew] += count
        return used

    def is_supplied(self, runs, now):
        shop = self.shop
        stock = [m.stock + sum(n for time, n in m.receipts if time <= now) for m in shop.materials]
        for step, run in zip(self.steps, runs, strict=True) if stock else ():
            for material, amount in step.consumes if run else ():
                stock[material] -= amount
            for material, amount in step.produces if run and run.end is not None else ():
                stock[material] += amount
        is_staffed = all(n <= shop.crews[crew].size for crew, n in self.in_use(runs).items())
        return is_staffed and min(stock, default=0) >= 0

    def last_on(self, runs, machine):
        """Return the machine's family, and since when it is free: None if it is not."""
        own = [(run.turn, k) for k, run in enumerate(runs) if run and run.machine == machine]
        if not own:
            return self.shop.machines[machine].initial_family, 0
        return self.steps[max(own)[1]].family, runs[max(own)[1]].end

    def batches(self, machine, lots):
        spec, jobs = self.shop.machines[machine], self.shop.jobs
        if not spec.capacity:
            yield from ((k,) for k in lots)
            return
        for batch in filter(None, _subsets(lots)):
            steps = [self.steps[k] for k in batch]
            is_alike = len({(step.family, step.is_running) for step in steps}) == 1
            least = 0 if steps[0].is_running else spec.minimum
            fits = least <= sum(jobs[step.job].load for step in steps) <= spec.capacity
            if is_alike and fits and len({step.job for step in steps}) == len(batch):
                yield batch

    def starts_on(self, runs, now, machine, due, is_instant):
        """Yield the runs after each way of starting something on a machine."""
        shop, steps = self.shop, self.steps
        lots = [k for k in due if machine in steps[k].times and not runs[k]]
        lots = [k for k in lots if is_instant == (not steps[k].times[machine])]
        family, free = self.last_on(runs, machine) if lots else (None, None)
        if free is None:
            return
        hours = shop.availability(machine, shop.machines[machine].setup_crews)
        turn = sum(run is not None for run in runs)
        for batch in self.batches(
            machine, [k for k in lots if self.can_take(runs, now, k, machine)]
        ):
            first, length = steps[batch[0]], max(steps[k].times[machine] for k in batch)
            setup = (
                0 if first.is_running else max(shop.setup_time(machine, family, k) for k in batch)
            )
            if setup and (hours.finish(free, setup) if hours else free + setup) > now:
                continue
            for staffing in range(len(first.staffings)) or [NOTHING]:
                run = Run(machine, staffing, now, length, batch[0], setup, free, turn)
                after = tuple(run if k in batch else other for k, other in enumerate(runs))
                unbroken = 0 if first.interruptible else length
                is_open = self.is_open(machine, first.team(staffing), now, unbroken)
                if is_open and self.is_supplied(after, now):
                    yield (
                        tuple(r._replace(end=now) if r is run else r for r in after)
                        if is_instant
                        else after
                    )

    def choices(self, runs, now):
        """Yield the runs after all that happens at an instant: work of no length passes first."""
        due = [k for k in range(len(runs)) if self.is_due(runs, now, k)]
        machines = sorted({machine for k in due for machine in self.steps[k].times})
        for machine in machines if self.shop.has_instant_work else ():
            for after in self.starts_on(runs, now, machine, due, True):
                yield from self.choices(after, now)
        for resumed in self.resumptions(runs, now):
            yield from self.starts(resumed, now, machines, due)

    def starts(self, runs, now, machines, due):
        if not machines:
            yield runs
            return
        for after in (*self.starts_on(runs, now, machines[0], due, False), runs):
            yield from self.starts(after, now, machines[1:], due)

    def can_go_on(self, runs, now, k):
        run, step = runs[k], self.steps[k]
        if step.overlaps:
            lot = sum(mark <= run.done for mark in self.marks(k, run.machine, run.length))
            arrived = runs[k - 1].lots[lot : lot + 1] or (NEVER,)
            if arrived[0] + self.travel(runs[k - 1].machine, run.machine) > now:
                return False
        return self.is_open(run.machine, step.team(run.staffing), now)

    def resumptions(self, runs, now):
        """Paused work goes on in any order while its crews last. A setup may have taken them."""
        paused = [k for k, r in enumerate(runs) if r and r.end is None and not r.is_working]
        paused = [k for k in paused if runs[k].lead == k and self.can_go_on(runs, now, k)]
        crews = {crew for k in paused for crew, _ in self.steps[k].team(runs[k].staffing)}
        may_wait = any(self.shop.crews[crew].free_in_pauses for crew in crews & self.setup_crews)
        found = {}
        for order in _subsets(paused) if may_wait else permutations(paused):
            after = runs
            for k in order:
                trial = tuple(
                    r._replace(is_working=True) if r and r.lead == k else r for r in after
                )
                after = trial if self.is_supplied(trial, now) else after
            found[after] = None
        return found

    def tick(self, runs, now):
        after, now = list(runs), now + 1
        busy = [k for k, run in enumerate(runs) if run and run.end is None and run.is_working]
        for k in busy:
            run, done = runs[k], runs[k].done + 1
            marks = self.marks(k, run.machine, run.length) if self.shop.feeds(k) else []
            lots = run.lots + (now,) * marks.count(done)
            after[k] = run._replace(done=done, lots=lots, end=now if done == run.length else None)
        for k in busy:
            if after[k].end is None and not self.can_go_on(after, now, after[k].lead):
                after[k] = after[k]._replace(is_working=False)
        return tuple(after)


class _Search:
    def __init__(self, shop, objective, until, steps):
        self.shop, self.objective, self.rules = shop, objective, _Rules(shop)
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

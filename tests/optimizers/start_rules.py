"""The rules by which the exhaustive search of `every_start` goes from one tick to the next."""

from collections import Counter
from functools import cache
from itertools import chain, combinations, permutations
from typing import NamedTuple

from simfactory.model.shop import NEVER, NOTHING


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


def _subsets(items):
    return chain.from_iterable(combinations(items, n) for n in range(len(items), -1, -1))


class Rules:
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

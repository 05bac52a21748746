"""Takes a schedule's rows before time 0 as done or running."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from simfactory.analysis.judge.crew_names import teams_of
from simfactory.analysis.judge.rows import PAST_ROWS, Rows
from simfactory.experiments.work_begun.earlier_hours import EarlierHours
from simfactory.experiments.work_begun.revising import revised, writable
from simfactory.experiments.work_begun.stock import stock_after
from simfactory.model.copies import spelt_out
from simfactory.model.errors import InputError, some
from simfactory.model.indexing import shop_of
from simfactory.model.recipes import run_out
from simfactory.model.scenario import Job, Machine, Pin, Scenario, WorkInProgress
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING, CrewNeeds, ShopJob
from simfactory.model.time import Exact


class Past:
    def __init__(self, rows: Rows, schedule: Schedule, is_fact: bool) -> None:
        self.shop, self.plan, _ = rows.reading
        self.schedule, self.is_fact = schedule, is_fact
        self.start = self.plan.start or ()
        self.hours = EarlierHours(self.shop, -min(self.start))
        self.teams = teams_of(self.shop, self.plan)
        batches = self.plan.batches.items()
        self.batches = {k: (first, *rest) for first, rest in batches for k in (first, *rest)}

    def written_in(self) -> tuple[Scenario, list[str]]:
        """Return the scenario with the work that is left at time 0, and notes on it."""
        shop, machine = self.shop, self.plan.machine
        done: dict[int, list[int]] = {}
        running: dict[int, int] = {}
        unfit: list[int] = []
        taken = {machine[k]: self._batch(k) for k in shop.running}
        for position, begun in self._begun():
            count = next((n for n, k in enumerate(begun) if self._remaining(k) > 0), len(begun))
            done[position] = begun[:count]
            unfit += begun[count + 1 :]
            for k in begun[count : count + 1]:
                self._check_transfer(k)
                self._check_interval(k)
                if k in taken.setdefault(machine[k], self._batch(k)):
                    running[position] = k
                else:
                    unfit.append(k)
        if len(done) == len(shop.jobs) and all(self._is_complete(*each) for each in done.items()):
            raise InputError("all work of the schedule ends before time 0; give an earlier start")
        self._check_pauses(running.values())
        try:
            scenario, booked = self._scenario(done, running)
            shop_of(scenario)
        except InputError:
            # The running work contradicts the scenario, as by needing more crew than there is.
            unfit, running = [*unfit, *running.values()], {}
            scenario, booked = self._scenario(done, running)
        if self.is_fact:
            early = (k for k in self.plan.order if self.start[k] < 0)
            unfit += (k for k in early if shop.operations[k].job not in done)
        finished = [k for operations in done.values() for k in operations]
        complete = [shop.jobs[job].id for job, own in done.items() if self._is_complete(job, own)]
        notes = []
        for words, names in (
            ("taken as done before time 0, and not checked", [*map(shop.label, finished)]),
            ("complete before time 0, and so in no result", complete),
            ("taken as running at time 0", [*map(shop.label, running.values())]),
            (
                "running at time 0, and so taken to hand on its lot whole, not in transfer lots",
                [shop.label(k) for k in running.values() if shop.feeds(k)],
            ),
            (
                "planned before time 0, but at odds with the rest, so not begun",
                [*map(shop.label, unfit)],
            ),
        ):
            notes += [f"{words}: {some(names)}"] if names else []
        if finished or running:
            steps = (shop.operations[k] for k in (*finished, *running.values()))
            past = {(shop.jobs[step.job].id, step.id) for step in steps}
            scenario._derived[PAST_ROWS] = {e[:2]: e for e in self.schedule if e[:2] in past}
        return scenario, [*notes, *booked]

    def _begun(self) -> Iterator[tuple[int, list[int]]]:
        """Yield each job that has begun, earliest first, with its operations that have."""
        shop, start = self.shop, self.start
        early = (k for k in self.plan.order if start[k] < 0)
        for position in dict.fromkeys(shop.operations[k].job for k in early):
            job = shop.jobs[position]
            begun = [k for k in job.operations if start[k] < 0]
            # `at` can only say that the operations up to some point of the list have begun.
            is_in_order = begun == list(job.operations[: len(begun)])
            if not job.listed.at and is_in_order and all(self._may_start(job, k) for k in begun):
                yield position, begun

    def _may_start(self, job: ShopJob, operation: int) -> bool:
        own = job.listed.operations[operation - job.operations.start].release
        limits = [self.shop.clock.ticks(t) for t in (job.listed.release, own) if t is not None]
        latest = 0 if self.is_fact else self.start[operation]
        is_held = self.shop.release(operation) or self.shop.operations[operation].pin > 0
        return not is_held and max(limits) <= latest

    def _batch(self, operation: int) -> Sequence[int]:
        return self.batches.get(operation, (operation,))

    def _check_transfer(self, running: int) -> None:
        if self.shop.feeds(running) and self.start[running + 1] < 0:
            first, second = map(self.shop.label, (running, running + 1))
            raise InputError(
                f"{first} and {second} are both running at time 0, through transfer lots, but a job"
                " can be at only one operation then; give the scenario an earlier start"
            )

    def _check_interval(self, running: int) -> None:
        """Running work keeps its machine to its end, so no lot can follow it into a tunnel."""
        shop, machine, end = self.shop, self.plan.machine[running], self._end(running)
        lane = (k for k in self.plan.order if self.plan.machine[k] == machine and k != running)
        for other in lane if self._run_out(running) else ():
            if self.start[running] <= self.start[other] < end:
                raise InputError(
                    f"{shop.label(other)} follows {shop.label(running)} onto"
                    f" {shop.machines[machine].id} after an interval, but work that is running at"
                    " time 0 keeps its machine to its end; give the scenario an earlier start"
                )

    def _run_out(self, operation: int) -> int:
        return run_out(self.shop.operations[operation], self.plan.machine[operation])

    def _check_pauses(self, running: Iterable[int]) -> None:
        """Running work has all its crews at time 0, so it cannot have lent one to other work."""
        shop, needs = self.shop, dict[int, dict[int, int]]()
        for k in (k for k in running if k == self._batch(k)[0]):
            for position, need in self._work(k)[1]:
                needs.setdefault(position, {})[k] = need
        for crew, own in ((shop.crews[position], own) for position, own in needs.items()):
            if crew.free_in_pauses and sum(own.values()) > crew.size:
                raise InputError(
                    f"{' and '.join(map(shop.label, own))} have begun before time 0 and share"
                    f" {crew.id}, but work cannot be paused then; let the scenario start earlier"
                )

    def _work(self, operation: int) -> tuple[int, CrewNeeds, int]:
        """Return its machine, team and length, which are those of its batch."""
        steps, machine, batch = (
            self.shop.operations,
            self.plan.machine[operation],
            self._batch(operation),
        )
        team = steps[batch[0]].team(self.plan.staffing.get(batch[0], NOTHING))
        return machine, team, max(steps[k].times[machine] for k in batch)

    def _stated_end(self, operation: int) -> int | None:
        ends = (self.plan.end[k] for k in self._batch(operation) if self.plan.end)
        return max((end for end in ends if end is not None), default=None)

    def _end(self, operation: int) -> int:
        """Without a stated end, no pause is known but those for a break or a transfer lot."""
        if (stated := self._stated_end(operation)) is not None:
            return stated
        shop, (machine, team, length) = self.shop, self._work(operation)
        rest = self._run_out(operation)
        end = self.hours.finish(machine, team, self.start[operation], length - rest) + rest
        if shop.operations[operation].overlaps:
            way = shop.transport.get((self.plan.machine[operation - 1], machine), 0)
            last_lot = length - shop.transfer_marks(operation, machine, length)[-2]
            arrival = max(self.start[operation], self._end(operation - 1) + way)
            end = max(end, self.hours.finish(machine, team, arrival, last_lot))
        return end

    def _remaining(self, operation: int) -> int:
        stated, (machine, team, length) = self._stated_end(operation), self._work(operation)
        if stated is not None and stated <= 0:
            return 0
        if self._run_out(operation):
            # It runs out through breaks, which work that is running at time 0 does not.
            end = max(0, self._end(operation))
            return end and (self.hours.worked(machine, team, 0, end) or end)
        remaining = length - self.hours.worked(machine, team, self.start[operation])
        # Such work may have stood still in working hours.
        is_left = any(self.shop.crews[crew].free_in_pauses for crew, _ in team)
        if is_left or self.shop.operations[operation].overlaps:
            after = self.hours.worked(machine, team, 0, max(0, self._end(operation)))
            return min(length, max(remaining, after))
        return remaining

    def _is_complete(self, job: int, done: Sequence[int]) -> bool:
        return len(done) == len(self.shop.jobs[job].operations)

    def _scenario(
        self, done: dict[int, list[int]], running: dict[int, int]
    ) -> tuple[Scenario, list[str]]:
        shop = self.shop
        if not running and not any(done.values()):
            return shop.scenario, []
        changes = {
            shop.jobs[job].id: self._progress(job, own, running.get(job, NOTHING))
            for job, own in done.items()
            if (own or job in running) and not self._is_complete(job, own)
        }
        gone = {shop.jobs[job].id for job, own in done.items() if self._is_complete(job, own)}
        copies = {job.id for job in shop.jobs if job.listed.copies > 1} & {*changes, *gone}
        scenario = spelt_out(shop.scenario, only=copies)
        jobs = [
            replace(job, after=[j for j in job.after if j not in gone]) if job.after else job
            for job in scenario.jobs
            if job.id not in gone
        ]
        jobs = [_with_progress(job, *changes[job.id]) if job.id in changes else job for job in jobs]
        finished = [k for own in done.values() for k in own]
        materials, notes = stock_after(shop, [*finished, *running.values()], finished)
        plant = {"machines": self._machines(done), "materials": materials}
        return revised(scenario, shop.scenario, jobs=jobs, **plant), notes

    def _progress(
        self, job: int, done: list[int], running: int
    ) -> tuple[WorkInProgress, dict[str, str]]:
        """Return where a job is, and the machines of its done work that later work must share."""
        shop, steps, machine = self.shop, self.shop.operations, self.plan.machine
        left = shop.jobs[job].operations[len(done) :]
        origins = {wait.origin for k in left if (wait := steps[k].wait) and k != running}
        ended = {steps[k].id: self._in_units(min(0, self._end(k))) for k in done if k in origins}
        at = WorkInProgress(steps[left[0]].id, ended=ended)
        if running != NOTHING:
            remaining = self._in_units(self._remaining(running))
            at = replace(at, machine=shop.machines[machine[running]].id, remaining=remaining)
            if running in self.plan.staffing:
                at = replace(at, crews=self.teams[running])
        shared = (k for k in done if any(other in left for other in steps[k].same_machine))
        return at, {steps[k].id: shop.machines[machine[k]].id for k in shared}

    def _in_units(self, ticks: int) -> Exact:
        """A scenario that is to be saved must be able to hold the time."""
        units = self.shop.clock.exact(ticks)
        return writable(units) if self.is_fact else units

    def _machines(self, done: dict[int, list[int]]) -> list[Machine]:
        """Leave each machine set up for its last work, unless the scenario says how it is."""
        shop, finished = self.shop, {k for operations in done.values() for k in operations}
        families = {
            shop.machines[self.plan.machine[k]].id: shop.families[shop.operations[k].family]
            for k in self.plan.order
            if k in finished and shop.machines[self.plan.machine[k]].has_changeovers
            if not shop.operations[k].keeps_setup
        }
        return [
            replace(machine, initial_family=machine.initial_family or families.get(machine.id))
            for machine in shop.scenario.machines
        ]


def _with_progress(job: Job, at: WorkInProgress, used: dict[str, str]) -> Job:
    pins = [pin for pin in job.pins if pin.operation not in used]
    return replace(job, at=at, pins=[*pins, *(Pin(k, machine=name) for k, name in used.items())])

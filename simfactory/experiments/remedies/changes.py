"""The obvious answers to a wait, each as a changed scenario and machine orders that use it."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import timedelta
from typing import Literal, NamedTuple

from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.obstacles import Reason
from simfactory.analysis.metrics.stock import Peg, pegging
from simfactory.analysis.sequences import Sequences
from simfactory.model.availability import Availability, Period
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Crew, Machine, Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING
from simfactory.model.time import Instant
from simfactory.model.trace import Trace
from simfactory.model.variation import vary

Kind = Literal["retime", "overtime", "machine", "crew", "delivery"]

_OVERTIME_HOURS = 2


class Remedy(NamedTuple):
    kind: Kind
    resource: str | None = None
    """As the scenario lists it, so a work centre and not one of its machines."""


class Change(NamedTuple):
    words: str
    scenario: Scenario
    orders: Schedule | None
    """None under a rule."""


class Changes:
    """Changes the scenario and the machine orders that led to a ``trace``."""

    def __init__(self, unchanged: Change, trace: Trace) -> None:
        _, scenario, orders = unchanged
        self._scenario, self._orders, self._trace = scenario, orders, trace
        self._shop, self._clock = trace.shop, trace.shop.clock
        self._listed = {copy: each for each in scenario.machines for copy in each.copy_ids()}
        self._crews = {crew.id: crew for crew in scenario.crews}
        self._pegs = list(pegging(trace))

    def remedies(self, reason: Reason) -> Iterator[Remedy]:
        """Yield what might shorten a wait."""
        cause, name = reason.cause, reason.resource or ""
        if cause in ("machine", "sequence") and not self._listed[name].unlimited:
            yield Remedy("machine", self._listed[name].id)
        if cause in ("machine", "closed") and self._scenario.time_unit:
            owner = self._listed.get(name) or self._crews[name]
            if owner.calendar or owner.available:
                yield Remedy("overtime", owner.id)
        if cause == "crew":
            yield Remedy("crew", name)
        if cause == "material":
            yield Remedy("delivery", name)

    def maker(self, job: int, material: Reason) -> int | None:
        """Return the last job to make a material that this one waited for."""
        for peg in reversed(self._pegs):
            if peg.source == "order" and self._is_for(peg, [job], material.resource):
                return self._job_of(peg.supplier)
        return None

    def change(self, remedy: Remedy, jobs: Collection[int]) -> Change | None:
        """Return the change that is meant to help these jobs, if there is any to make."""
        name = remedy.resource or ""
        if remedy.kind == "overtime":
            return self._overtime(name, jobs)
        if remedy.kind == "delivery":
            return self._earlier_delivery(name, jobs)
        if remedy.kind == "machine":
            return self._another_machine(name)
        size = self._crews[name].size
        crews = [replace(c, size=size + 1) if c.id == name else c for c in self._scenario.crews]
        words = f"{size + 1} of {name} instead of {size}"
        return Change(words, replace(self._scenario, crews=crews), self._orders)

    def _overtime(self, name: str, jobs: Collection[int]) -> Change | None:
        """Lengthen each shift while the jobs are open. Crews that end theirs then stay as well."""
        shop, trace, clock = self._shop, self._trace, self._clock
        extra = clock.span(timedelta(hours=_OVERTIME_HOURS))
        since = min(shop.jobs[job].release for job in jobs)
        until = int(completions(trace)[list(jobs)].max())

        def shift_ends(hours: Availability | None) -> set[int]:
            length = extra * clock.ticks_per_unit
            closures: list[Period] = [*hours.closures(since, until + int(length))] if hours else []
            return {begin for begin, end in closures if begin > since and end - begin >= length}

        places = {k for k, m in enumerate(shop.machines) if self._listed[m.id].id == name}
        crew_hours = {crew.id: crew.availability for crew in shop.crews}
        ends = shift_ends(shop.machines[min(places)].availability if places else crew_hours[name])
        if not ends:
            return None
        teams = Sequences(shop, trace).crews
        needs = [teams[row] for row in trace.order.tolist() if trace.machine[row] in places]
        needs += [shop.machines[place].setup_crews for place in places]
        crews = {shop.crews[crew].id for team in needs for crew, _ in team} if places else {name}
        staying = {
            crew: own for crew in sorted(crews) if (own := ends & shift_ends(crew_hours[crew]))
        }

        def hours_of(
            owner: Machine | Crew, after: Collection[int]
        ) -> list[tuple[Instant, Instant]]:
            # Hours by date would close for the rest of time what has had no limits so far.
            begins = map(clock.exact, sorted(after)) if owner.calendar or owner.available else ()
            return [*owner.available, *((begin, begin + extra) for begin in begins)]

        scenario = replace(
            self._scenario,
            machines=[
                replace(each, available=hours_of(each, ends)) if each.id == name else each
                for each in self._scenario.machines
            ],
            crews=[
                replace(each, available=hours_of(each, staying.get(each.id, ())))
                for each in self._scenario.crews
            ],
        )
        who = name + (" and its crews" if places and staying else "")
        shifts = "1 shift" if len(ends) == 1 else f"{len(ends):,} shifts"
        return Change(f"{_OVERTIME_HOURS} h overtime for {who}, {shifts}", scenario, self._orders)

    def _earlier_delivery(self, name: str, jobs: Collection[int]) -> Change | None:
        """Bring the deliveries that the jobs drew on forward to the first of their releases."""
        clock = self._clock
        # With random arrivals the trace's releases are drawn ones, which no supplier could know.
        planned = shop_of(self._scenario, denominator=clock.ticks_per_unit)
        wanted = min(planned.jobs[job].release for job in jobs)
        awaited = {
            peg.available
            for peg in self._pegs
            if peg.source == "receipt" and peg.available > wanted and self._is_for(peg, jobs, name)
        }
        if not awaited:
            return None
        materials = [
            replace(
                material,
                receipts=[
                    replace(each, time=clock.exact(wanted))
                    if material.id == name and clock.ticks(each.time) in awaited
                    else each
                    for each in material.receipts
                ],
            )
            for material in self._scenario.materials
        ]
        span = "up to " * (len(awaited) > 1) + clock.say_span(max(awaited) - wanted)
        words = f"{name} delivered {span} sooner"
        return Change(words, replace(self._scenario, materials=materials), self._orders)

    def _another_machine(self, name: str) -> Change:
        copies = next(each.copies for each in self._scenario.machines if each.id == name)
        scenario = vary(self._scenario, {f"machines.{name}.copies": copies + 1})
        if (orders := self._orders) is None:
            return Change(f"one more {name}", scenario, None)
        twin = f"{name}#{copies + 1}"
        moved = self._work_for(twin, name, scenario)
        rows = [(*entry[:2], twin if entry[:2] in moved else entry.machine) for entry in orders]
        shared = Schedule(rows, crews=orders.crews, batches=orders.batches)
        return Change(f"one more {name}", scenario, shared)

    def _work_for(self, twin: str, name: str, scenario: Scenario) -> set[tuple[str, str]]:
        """Return the operations that the new machine would be free for sooner than their own.

        Both machines keep the order of the schedule, so nothing is gained by a new sequence.
        """
        trace, shop, changed = self._trace, self._shop, shop_of(scenario)
        table, new = Sequences(shop, trace), [each.id for each in changed.machines].index(twin)
        # When each machine would be free, roughly. NOTHING stands for the new one.
        free, moved = dict.fromkeys([NOTHING, *range(len(shop.machines))], 0), set()
        for row in trace.order[trace.order < len(shop.operations)].tolist():
            machine, lots = int(trace.machine[row]), table.batch_of(row)
            if lots[0] != row or self._listed[shop.machines[machine].id].id != name:
                continue
            ends = [trace.finish[k] for lot in lots for k in table.predecessors(lot)]
            ready, steps = max([*ends, *map(shop.release, lots)]), changed.operations
            may_move = all(new in steps[k].times and not steps[k].same_machine for k in lots)
            if may_move and max(free[NOTHING], ready) < free[machine]:
                machine = NOTHING
                moved |= {(shop.jobs[steps[k].job].id, steps[k].id) for k in lots}
            length = trace.setup_work[row] + trace.departure[row] - trace.start[row]
            free[machine] = max(free[machine], ready) + length
        return moved

    def _is_for(self, peg: Peg, jobs: Collection[int], name: str | None) -> bool:
        return self._shop.materials[peg.material].id == name and self._job_of(peg.consumer) in jobs

    def _job_of(self, row: int) -> int:
        return self._shop.operations[int(self._trace.operation[row])].job

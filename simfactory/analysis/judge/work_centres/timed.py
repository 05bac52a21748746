"""With times, each row goes to a machine that is ready for it, if there is one.

Rows are taken in order of their starts, each by the machine that came free last. Among equal
machines without changeovers that fails only where every choice does. Elsewhere the problem is
NP-hard, so after a failure a beam search tries other choices for the rows just before it, within
an effort that grows in proportion to the number of rows.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simfactory.analysis.judge.work_centres.clues import (
    Timetabled,
    end_and_fault,
    fed_until,
    latest_end,
    shortest,
)
from simfactory.analysis.judge.work_centres.least_runs import Run
from simfactory.analysis.judge.work_centres.pools import Pool, for_same_machine, pools_of
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NEVER, NOTHING

# How many rows for each machine a search goes back, and how many partial assignments it keeps.
_SEARCHES = ((3, 8), (6, 48), (16, 300))
# Effort is counted in machines tried for a row.
_BASE_EFFORT = 400_000
_EFFORT_PER_OPTION = 10
_FURTHEST_SIBLING = 200


@dataclass
class Assigned:
    machine: list[int]
    overloaded: dict[int, bool] = field(default_factory=dict)
    """The operations that found all their machines busy, and whether any choice leads to that."""
    is_exact: bool = True
    """Whether the schedule holds on these machines if it does on any."""


class _Batch(NamedTuple):
    kind: tuple[int, ...] = ()
    """What its lots have in common: their start and their family."""
    name: str = ""
    load: int = 0
    latest: int = NEVER
    """The end that its most urgent lot can bear."""
    capacity: int = 0
    minimum: int = 0


class _Use(NamedTuple):
    """What a machine is left with by its latest operation."""

    free: int
    family: int
    cleared: int
    """Until then the finished part may block it. 0 where its output store is unlimited."""
    batch: _Batch = _Batch()
    groups: tuple[int, ...] = ()
    """The last operations of the ``same_machine`` groups that have begun here, and not ended."""
    run: Run = Run()


class _Option(NamedTuple):
    place: int
    """The machine's position in the pool."""
    fault: int
    """How much further off the row is here than on its best machine, whatever else runs here."""
    use: _Use


class _Partial(NamedTuple):
    """An assignment of the rows so far, as a list linked backwards."""

    cost: tuple[int, int, int]
    """The number of faults, their total amount, and the number of starts that may be blocked."""
    setups: int
    uses: tuple[_Use, ...]
    place: int
    before: "_Partial | None"


def assign_by_time(rows: Timetabled) -> Assigned:
    shop, options = rows.shop, dict(for_same_machine(rows.shop, rows.options))
    rows = rows._replace(options=options, fed_until=fed_until(rows))
    assigned = Assigned([NOTHING] * len(shop.operations))
    for operation, machines in options.items():
        if len(machines) == 1:
            assigned.machine[operation] = machines[0]
    # A bay is always free, so a row takes it unless its times fit another machine better.
    for operation, machines in options.items():
        if len(machines) > 1 and shop.sites[machines[-1]] != machines[-1]:
            faults = {m: end_and_fault(rows, assigned.machine, operation, m)[1] for m in machines}
            best = min(reversed(machines), key=faults.__getitem__)
            shared = [m for m in machines if shop.sites[m] == m]
            options[operation] = shared if best in shared else [best]
            assigned.machine[operation] = best if len(options[operation]) == 1 else NOTHING
    running = set(shop.running)
    order = sorted(options, key=lambda k: (k not in running, rows.start[k], shortest(rows, k) > 0))
    for pool in pools_of(options, order):
        _PoolSearch(rows, pool, assigned).run()
    return assigned


class _PoolSearch:
    def __init__(self, rows: Timetabled, pool: Pool, assigned: Assigned) -> None:
        self.rows, self.shop, self.pool, self.assigned = rows, rows.shop, pool, assigned
        self.position = {operation: k for k, operation in enumerate(pool.operations)}
        self.fixed_starts: dict[int, list[int]] = {machine: [] for machine in pool.machines}
        for operation in pool.operations:
            machines = rows.options[operation]
            if len(machines) == 1 and not self.shop.operations[operation].is_running:
                self.fixed_starts[machines[0]].append(rows.start[operation])
        self.choices = [self._options(operation) for operation in pool.operations]
        self.has_minimum = any(x.use.batch.minimum for each in self.choices for x in each)
        self.kinds = self._kinds()
        self.is_exact = self._is_exact()
        self.effort = _BASE_EFFORT * len(pool.operations) // len(rows.options) + _BASE_EFFORT // 4

    def run(self) -> None:
        specs = [self.shop.machines[machine] for machine in self.pool.machines]
        fresh = tuple(_Use(0, spec.initial_family, 0) for spec in specs)
        path = [_Partial((0, 0, 0), 0, fresh, NOTHING, None)]
        has_equal_ends = all(len({x.use.free for x in each}) == 1 for each in self.choices)
        for row, choices in enumerate(self.choices):
            self.effort += _EFFORT_PER_OPTION * len(choices)
            last = path[-1]
            path.append(min(self._extended(last, row), key=_least_setup))
            is_overload = has_equal_ends and self._are_busy(last, row, range(len(specs)))
            if path[-1].cost[0] > last.cost[0] and not self.is_exact and not is_overload:
                self._search_back(path)
        for row, operation in enumerate(self.pool.operations):
            self.assigned.machine[operation] = self.pool.machines[path[row + 1].place]
            places = [option.place for option in self.choices[row]]
            if len(places) > 1 and self._are_busy(path[row], row, places):
                self.assigned.overloaded[operation] = has_equal_ends and len(places) == len(specs)
        self.assigned.is_exact &= self.is_exact

    def _are_busy(self, partial: _Partial, row: int, places: Sequence[int]) -> bool:
        start = max(0, self.rows.start[self.pool.operations[row]]) + self.rows.tolerance
        uses, options = partial.uses, self.choices[row]
        return all(uses[place].free > start for place in places) and not any(
            uses[x.place].batch.kind == x.use.batch.kind != () for x in options
        )

    def _search_back(self, path: list[_Partial]) -> None:
        """Replace the end of the path by one with fewer faults, if a search finds one."""
        size, rows = len(self.pool.machines), len(path) - 1
        for depth, width in _SEARCHES:
            first = max(0, rows - depth * size)
            beam = [path[first]]
            # Half is kept back, so that a fault that nothing mends does not use it all up.
            allowed = self.effort // 2
            for row in range(first, rows):
                self.effort -= len(beam) * len(self.choices[row])
                if self.effort < allowed:
                    return
                extended = [new for old in beam for new in self._extended(old, row)]
                distinct: dict[object, _Partial] = {}
                for partial in sorted(extended, key=_most_room):
                    if partial.cost[0] >= path[-1].cost[0] or len(distinct) == width:
                        break
                    state = tuple(sorted(zip(self.kinds, partial.uses, strict=True)))
                    distinct.setdefault(state, partial)
                beam = list(distinct.values())
            if beam:
                link: _Partial | None = beam[0]
                for row in range(rows, first, -1):
                    assert link is not None
                    path[row], link = link, link.before
                return

    def _extended(self, partial: _Partial, row: int) -> list[_Partial]:
        shop, operation, uses = self.shop, self.pool.operations[row], partial.uses
        start, tolerance = self.rows.start[operation], self.rows.tolerance
        visited = self._visited(partial, row)
        faults, total, blocked = partial.cost
        extended = []
        step = shop.operations[operation]
        members = step.same_machine
        group = members and sorted(members, key=lambda k: self.position.get(k, NOTHING))
        for place, fault, use in self.choices[row]:
            machine = self.pool.machines[place]
            spec, (free, family, cleared, batch, groups, run) = shop.machines[machine], uses[place]
            setup = shop.setup_time(machine, family, operation)
            ready = self._setup_end(machine, operation, free, setup) if setup else free
            misfits = int(place in visited)
            if step.keeps_setup:
                use = use._replace(family=family)
            if spec.min_run > 1:
                is_changeover = not step.keeps_setup and spec.setup_time(family, step.family) > 0
                run, is_back = run.after(step, is_changeover, spec.min_run)
                use, misfits = use._replace(run=run), misfits + is_back
            if batch.kind and batch.kind == use.batch.kind:
                use, misfits = self._joined(uses[place], use)
                ready = setup = cleared = 0
            if group or groups:
                misfits += bool(group) and any(
                    group[-1] in x.groups for k, x in enumerate(uses) if k != place
                )
                use = use._replace(groups=tuple(sorted({*groups, *group[-1:]} - {operation})))
            use = use if use.free >= free else use._replace(free=free)
            after = (*uses[:place], use, *uses[place + 1 :])
            misfits += self._short_batches(after, row) if self.has_minimum else 0
            early = max(0, ready - max(start, 0))
            cost = (
                faults + (early > tolerance) + (fault > 0) + misfits,
                total + early * (early > tolerance) + fault,
                blocked + (cleared > 0 and cleared + setup > start + tolerance),
            )
            extended.append(_Partial(cost, partial.setups + setup, after, place, partial))
        return extended

    def _joined(self, begun: _Use, use: _Use) -> tuple[_Use, int]:
        """Return what a machine is left with if a lot joins its batch, and 1 if that is a fault."""
        (kind, name, load, latest, *limits), own = begun.batch, use.batch
        batch = _Batch(kind, name or own.name, load + own.load, min(latest, own.latest), *limits)
        is_too_long = begun.free > own.latest >= use.free or use.free > latest >= begun.free
        is_overfull = batch.load > batch.capacity
        is_wrong = is_too_long or is_overfull or own.name not in ("", batch.name)
        return use._replace(cleared=max(begun.cleared, use.cleared), batch=batch), int(is_wrong)

    def _short_batches(self, uses: Sequence[_Use], row: int) -> int:
        """At the last row of an instant, count the batches that begin then with too little."""
        start, *later = (self.rows.start[k] for k in self.pool.operations[row : row + 2])
        if later == [start] or self.shop.operations[self.pool.operations[row]].is_running:
            return 0
        return sum(
            use.batch.kind[:2] == (start, False) and use.batch.load < use.batch.minimum
            for use in uses
        )

    def _setup_end(self, machine: int, operation: int, free: int, setup: int) -> int:
        shop, rows, spec = self.shop, self.rows, self.shop.machines[machine]
        if spec.setup_needs_part:
            earlier = (k for k in shop.operations[operation].after if k in rows.options)
            arrivals = (rows.start[k] + shortest(rows, k) for k in earlier)
            free = max(free, shop.release(operation), *arrivals)
        hours = shop.availability(machine, spec.setup_crews)
        return hours.finish(free, setup) if hours else free + setup

    def _visited(self, partial: _Partial, row: int) -> set[int]:
        """Return where in the pool a job has been that may visit a machine only once."""
        job = self.shop.jobs[self.shop.operations[self.pool.operations[row]].job]
        if not job.distinct_machines:
            return set()
        distances = {row - self.position.get(k, row) for k in job.operations}
        visited, link = set(), partial
        for distance in range(1, min(max(distances), _FURTHEST_SIBLING) + 1):
            if distance in distances:
                visited.add(link.place)
            link = link.before or link
        return visited

    def _options(self, operation: int) -> list[_Option]:
        shop, rows, step = self.shop, self.rows, self.shop.operations[operation]
        leaves = max((rows.start[k] for k in step.followers), default=0)
        found = []
        for machine in rows.options[operation]:
            spec, start = shop.machines[machine], rows.start[operation]
            end, fault = end_and_fault(rows, self.assigned.machine, operation, machine)
            fixed = self.fixed_starts[machine]
            following = (bisect_right if spec.capacity else bisect_left)(fixed, start)
            if following < len(fixed) and end - fixed[following] > rows.tolerance:
                fault += end - fixed[following]
            family = step.family if spec.has_changeovers else NOTHING
            use = _Use(end, family, 0 if spec.output_store is None else leaves)
            if spec.capacity:
                kind, load = (start, step.is_running, step.family), shop.jobs[step.job].load
                name, latest = rows.names.get(operation, ""), latest_end(rows, operation)
                limits = shop.batch_limits(operation, machine)
                use = use._replace(batch=_Batch(kind, name, load, latest, *limits))
            found.append(_Option(bisect_left(self.pool.machines, machine), fault, use))
        least = min(option.fault for option in found)
        return [x._replace(fault=x.fault - least) for x in found] if least else found

    def _kinds(self) -> list[int]:
        """Give one number to the machines that no row of the pool can tell apart."""
        traits: list[list[object]] = []
        for machine in self.pool.machines:
            spec = self.shop.machines[machine]
            hours = spec.availability and (*spec.availability.closed, *spec.availability.weekly)
            setups = (spec.default_setup, frozenset(spec.setups.items()), spec.setup_needs_part)
            traits.append(
                [hours, setups, spec.setup_crews, spec.capacity, spec.minimum, spec.min_run]
            )
        for operation, choices in zip(self.pool.operations, self.choices, strict=True):
            step = self.shop.operations[operation]
            # Work that is running at time 0 only makes its machine free later.
            for place, fault, use in () if step.is_running else choices:
                setup = (step.setups or {}).get(self.pool.machines[place])
                traits[place].append((operation, fault, use.free, setup))
        numbers: dict[object, int] = {}
        return [numbers.setdefault(tuple(each), len(numbers)) for each in traits]

    def _is_exact(self) -> bool:
        shop = self.shop
        specs = (shop.machines[machine] for machine in self.pool.machines)
        jobs = (shop.jobs[shop.operations[k].job] for k in self.pool.operations)
        steps = (shop.operations[k] for k in self.pool.operations)
        return not (
            max(self.kinds)
            or shop.transport
            or shop.scenario.same_order
            or any(job.distinct_machines or job.listed.same_machine for job in jobs)
            or any(step.staffings or step.overlaps for step in steps)
            or Feature.FREED_CREWS in features_of(shop)
            or any(
                spec.has_changeovers
                or spec.capacity
                or (spec.input_store, spec.output_store) != (None, None)
                for spec in specs
            )
        )


def _least_setup(partial: _Partial) -> tuple[object, ...]:
    return partial.cost, partial.setups, sum(use.free for use in partial.uses)


def _most_room(partial: _Partial) -> tuple[object, ...]:
    return partial.cost, sum(use.free for use in partial.uses), partial.setups

"""With times, each row goes to a machine that is ready for it, if there is one.

Rows are taken in order of their starts, each by the machine that came free last. Among equal
machines without changeovers that fails only where every choice does. Elsewhere the problem is
NP-hard, so after a failure a beam search tries other choices for the rows just before it, within
an effort that grows in proportion to the number of rows.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from simfactory.analysis.judge.tolerance import tolerated_span
from simfactory.analysis.judge.work_centres.pools import Options, Pool, pools_of
from simfactory.model.shop import NOTHING, Shop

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


class _Use(NamedTuple):
    """What a machine is left with by its latest operation."""

    free: int
    family: int
    cleared: int
    """Until then the finished part may block it. 0 where its output store is unlimited."""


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


class Timetabled(NamedTuple):
    """The rows to assign. Lists have an item for each operation of the shop."""

    shop: Shop
    options: Options
    start: Sequence[int]
    end: Sequence[int | None] | None
    tolerance: int


def assign_by_time(rows: Timetabled) -> Assigned:
    shop, options = rows.shop, rows.options
    assigned = Assigned([NOTHING] * len(shop.operations))
    for operation, machines in options.items():
        if len(machines) == 1:
            assigned.machine[operation] = machines[0]
    running = set(shop.running)
    order = sorted(options, key=lambda k: (k not in running, rows.start[k], _shortest(rows, k) > 0))
    for pool in pools_of(options, order):
        _PoolSearch(rows, pool, assigned).run()
    return assigned


def _shortest(rows: Timetabled, operation: int) -> int:
    return min(map(rows.shop.operations[operation].times.__getitem__, rows.options[operation]))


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
        return all(partial.uses[place].free > start for place in places)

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
        for place, fault, use in self.choices[row]:
            machine, (free, family, cleared) = self.pool.machines[place], uses[place]
            setup = shop.setup_time(machine, family, operation)
            ready = self._setup_end(machine, operation, free, setup) if setup else free
            early = max(0, ready - max(start, 0))
            cost = (
                faults + (early > tolerance) + (fault > 0) + (place in visited),
                total + early * (early > tolerance) + fault,
                blocked + (cleared > 0 and cleared + setup > start + tolerance),
            )
            use = use if use.free >= free else use._replace(free=free)
            after = (*uses[:place], use, *uses[place + 1 :])
            extended.append(_Partial(cost, partial.setups + setup, after, place, partial))
        return extended

    def _setup_end(self, machine: int, operation: int, free: int, setup: int) -> int:
        shop, rows, spec = self.shop, self.rows, self.shop.machines[machine]
        if spec.setup_needs_part:
            earlier = (k for k in shop.operations[operation].after if k in rows.options)
            arrivals = (rows.start[k] + _shortest(rows, k) for k in earlier)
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
            spec, (end, fault) = shop.machines[machine], self._end_and_fault(operation, machine)
            family = step.family if spec.has_changeovers else NOTHING
            use = _Use(end, family, 0 if spec.output_store is None else leaves)
            found.append(_Option(bisect_left(self.pool.machines, machine), fault, use))
        least = min(option.fault for option in found)
        return [x._replace(fault=x.fault - least) for x in found] if least else found

    def _end_and_fault(self, operation: int, machine: int) -> tuple[int, int]:
        """Return the end on a machine, and by how much that contradicts the other rows."""
        shop, rows, step = self.shop, self.rows, self.shop.operations[operation]
        start, length, job = rows.start[operation], step.times[machine], shop.jobs[step.job]
        hours, chosen = shop.availability(machine, step.crews), self.assigned.machine
        span = tolerated_span(hours, start, length, step.interruptible, rows.tolerance)
        end, amounts = span[1] if span else start + length, []
        if hours and not span:
            amounts.append(hours.earliest_start(start, length * (not step.interruptible)) - start)
        if rows.end and (stated := rows.end[operation]) is not None:
            amounts.append(abs(stated - end))
            # The judge takes an end that is too early at its word, and reports it once.
            if stated < end - rows.tolerance:
                end = max(start, stated)
        if job.deadline is not None:
            amounts.append(end - job.deadline)
        for later in (k for k in step.followers if k in rows.options):
            targets = rows.options[later] if chosen[later] == NOTHING else [chosen[later]]
            ways = [shop.transport.get((machine, m), 0) for m in targets] if shop.transport else [0]
            amounts.append(end + min(ways) - rows.start[later])
            if job.no_wait and not any(shop.machines[m].setup_needs_part for m in targets):
                amounts.append(rows.start[later] - end - max(ways))
        for earlier in step.after if shop.transport else ():
            if way := shop.transport.get((chosen[earlier], machine)):
                arrival = (
                    rows.start[earlier] + shop.operations[earlier].times[chosen[earlier]] + way
                )
                amounts.append(arrival - start)
        for other in job.followers if not step.followers else ():
            first = shop.jobs[other].operations.start
            amounts += [end - rows.start[first]] if first in rows.options else []
        if job.distinct_machines and any(chosen[k] == machine for k in job.operations):
            amounts.append(length)
        fixed = self.fixed_starts[machine]
        if (following := bisect_left(fixed, start)) < len(fixed):
            amounts.append(end - fixed[following])
        return end, sum(amount for amount in amounts if amount > rows.tolerance)

    def _kinds(self) -> list[int]:
        """Give one number to the machines that no row of the pool can tell apart."""
        traits: list[list[object]] = []
        for machine in self.pool.machines:
            spec = self.shop.machines[machine]
            hours = spec.availability and (*spec.availability.closed, *spec.availability.weekly)
            setups = (spec.default_setup, frozenset(spec.setups.items()), spec.setup_needs_part)
            traits.append([hours, setups, spec.setup_crews])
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
        return not (
            max(self.kinds)
            or shop.transport
            or shop.scenario.same_order
            or any(job.distinct_machines for job in jobs)
            or any(
                spec.has_changeovers or (spec.input_store, spec.output_store) != (None, None)
                for spec in specs
            )
        )


def _least_setup(partial: _Partial) -> tuple[object, ...]:
    return partial.cost, partial.setups, sum(use.free for use in partial.uses)


def _most_room(partial: _Partial) -> tuple[object, ...]:
    return partial.cost, sum(use.free for use in partial.uses), partial.setups

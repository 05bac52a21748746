"""Decides how long to hold work back for no-wait jobs, synchronized groups and longest waits."""

from collections.abc import Collection, Iterator
from itertools import pairwise

import numpy as np

from simfactory.model.features import Feature, features_of
from simfactory.model.plan import Plan, predecessors
from simfactory.model.recipes import family_after, run_out
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.plant.lookahead import (
    Visit,
    earliest_start,
    finish,
    fit_no_wait,
    fit_together,
    start_to_reach,
)

Block = tuple[int, ...]
"""Operations that move as one: a no-wait route, a synchronized group, or a single operation."""

_SPARE_SWEEPS, _MOST_SWEEPS = 20, 300


def needs_holds(shop: Shop) -> bool:
    return bool(features_of(shop) & {Feature.NO_WAIT, Feature.SYNCHRONIZED, Feature.MAX_WAITS})


class HoldPlanner:
    """Forecasts the plan from what is certain, and learns the rest from trial runs.

    The forecast knows orders, setups, transport, calendars, batches and machines without stores.
    Crews, materials, exclusions and stores that fill up show only in a run, whose waits then raise
    the holds.
    """

    def __init__(self, shop: Shop, plan: Plan, begun: Collection[int] = ()) -> None:
        """What has ``begun`` already cannot be held, nor can the rest of its block."""
        self._shop = shop
        self._row = {operation: position for position, operation in enumerate(plan.order)}
        self._giving_way: dict[int, int] = {}
        """From trial runs: the earliest start of work that took a crew from under a block, or
        that came too late for its longest wait."""
        self._machine = plan.machine
        self._planned = plan.start or [0] * len(shop.operations)
        lanes = plan.lanes(shop)
        self._previous = {b: a for lane in lanes for a, b in pairwise(lane)}
        self._set_up_for: dict[int, int] = {}
        """The family that each operation finds on its machine."""
        for spec, lane in zip(shop.machines, lanes, strict=True):
            family = spec.initial_family
            for k in lane:
                self._set_up_for[k], family = family, family_after(shop.operations[k], family)
        batches = ((first, *others) for first, others in plan.batches.items())
        self._batch = {operation: batch for batch in batches for operation in batch}
        self._limits: dict[int, list[tuple[int, int]]] = {}
        """For an operation that may be held for a longest wait: the later operations and waits."""
        for k in plan.order:
            wait = shop.operations[k].wait
            if wait and wait.most < NEVER and wait.origin in self._row:
                can_be_held = wait.origin not in begun and wait.origin not in shop.running
                if can_be_held:
                    self._limits.setdefault(wait.origin, []).append((k, wait.most))
        self._route_next: dict[int, int] = {}
        self._blocks = [
            piece
            for block in self._find_blocks()
            for piece in (zip(block) if any(k in begun for k in block) else [block])
        ]
        self.rigid = [block for block in self._blocks if len(block) > 1]
        self._hopeless: set[Block] = set()
        self._floor: dict[Block, int] = {}
        """From trial runs: a route's earliest start, or a group's earliest end."""
        self._start = [0] * len(shop.operations)
        self._end = [0] * len(shop.operations)
        self._before = {k: self._scheduled(predecessors(shop, k)) for k in plan.order}
        self._stages = self._find_stages()

    def _scheduled(self, operations: list[int]) -> list[int]:
        return [k for k in operations if self._machine[k] != NOTHING]

    def _is_route(self, block: Block) -> bool:
        return self._shop.jobs[self._shop.operations[block[0]].job].no_wait

    def _find_blocks(self) -> Iterator[Block]:
        shop, row = self._shop, self._row
        for job in shop.jobs:
            operations = [k for k in job.operations if k in row]
            if job.routing == "sequence":
                self._route_next.update(pairwise(operations))
            if job.no_wait and len(operations) == len(job.operations):
                yield tuple(self._route(operations, row))
                continue
            for operation in operations:
                group = self._scheduled(list(shop.operations[operation].synchronized))
                if not group or group[0] == operation:
                    yield tuple(group) or (operation,)

    def _route(self, operations: list[int], row: dict[int, int]) -> Iterator[int]:
        """Yield the order in which the job is followed: by row, as far as precedence allows."""
        left = sorted(operations, key=row.__getitem__)
        while left:
            after = (self._shop.operations[k].after for k in left)
            yield left.pop(
                next(i for i, earlier in enumerate(after) if not set(earlier) & set(left))
            )

    def _find_stages(self) -> list[list[Block]]:
        """Return sets of blocks that depend on each other, each after all that it depends on."""
        import networkx as nx

        number = {k: position for position, block in enumerate(self._blocks) for k in block}
        graph: nx.DiGraph[int] = nx.DiGraph()
        graph.add_nodes_from(range(len(self._blocks)))
        for operation, before in self._before.items():
            previous = self._previous.get(operation, NOTHING)
            sources = (*before, previous, self._frees_machine(previous))
            sources += (*self._batch.get(operation, ()), *dict(self._limits.get(operation, ())))
            graph.add_edges_from((number[k], number[operation]) for k in sources if k != NOTHING)
        condensed = nx.condensation(graph)
        members = (condensed.nodes[node]["members"] for node in nx.topological_sort(condensed))
        stages = [[self._blocks[position] for position in sorted(stage)] for stage in members]
        # Longest waits tie many operations together, which settle sooner in the plan's order.
        return [sorted(s, key=lambda b: self._row[b[0]]) if self._limits else s for s in stages]

    def _frees_machine(self, operation: int) -> int:
        """Return the operation that must start before this one's part can leave, if any must."""
        following, machines = self._route_next.get(operation, NOTHING), self._shop.machines
        if following == NOTHING or self._is_route((operation,)):
            return NOTHING
        here, there = self._machine[operation], self._machine[following]
        has_nowhere = machines[here].output_store == 0 and machines[there].input_store == 0
        moves_at_start = not (
            here == there
            or machines[there].setup_needs_part
            or (here, there) in self._shop.transport
            or self._shop.scenario.allow_swap
        )
        return following if has_nowhere and moves_at_start else NOTHING

    def holds(self) -> list[int]:
        """Return each operation's earliest start. Where orders rule a fit out, nothing is held."""
        holds = [0] * len(self._start)
        if self._limits:
            self._start, self._end = holds[:], holds[:]
        for stage in self._stages:
            if self._settle(stage):
                for block in stage:
                    held = block[:1] if self._is_route(block) else block
                    for operation in held if len(block) > 1 or block[0] in self._limits else ():
                        holds[operation] = self._start[operation]
            else:
                self._hopeless.update(block for block in stage if block[0] in self._limits)
        for operation, time in self._giving_way.items():
            holds[operation] = max(holds[operation], time)
        return holds

    def _settle(self, stage: list[Block]) -> bool:
        """Sweep until no time rises. If they rise for ever, keep those of the first sweep."""
        if len(stage) == 1:
            return self._place(stage[0]) is not None
        first_sweep: list[tuple[int, int, int]] = []
        for _ in range(min(len(stage), _MOST_SWEEPS if self._limits else NEVER) + _SPARE_SWEEPS):
            changes = [self._place(block) for block in stage]
            if not any(changes):
                return True
            operations = (k for block in stage for k in block)
            first_sweep = first_sweep or [(k, self._start[k], self._end[k]) for k in operations]
            if None in changes:
                break
        for operation, start, end in first_sweep:
            self._start[operation], self._end[operation] = start, end
        return False

    def _place(self, block: Block) -> bool | None:
        """Time a block, and return whether it moved, or None if it cannot be kept together."""
        shop, visits = self._shop, [self._visit(operation, block) for operation in block]
        fit = fit_no_wait if self._is_route(block) else fit_together
        fitted = fit(shop, visits, self._floor.get(block, 0)) if len(block) > 1 else None
        if len(block) > 1 and not fitted:
            self._hopeless.add(block)
        starts = fitted or [earliest_start(shop, visit) for visit in visits]
        has_moved = False
        for (operation, machine, *_), start in zip(visits, starts, strict=True):
            end = finish(shop, self._longest(operation), machine, start)
            if shop.operations[operation].overlaps:
                end = max(end, self._end[operation - 1])
            has_moved |= (start, end) != (self._start[operation], self._end[operation])
            self._start[operation], self._end[operation] = start, end
        return has_moved if fitted or len(block) == 1 else None

    def _longest(self, operation: int) -> int:
        steps, machine = self._shop.operations, self._machine[operation]
        return max(self._batch.get(operation, (operation,)), key=lambda k: steps[k].times[machine])

    def _visit(self, operation: int, block: Block) -> Visit:
        shop, machine = self._shop, self._machine[operation]
        step, spec = shop.operations[operation], shop.machines[machine]
        free, family = 0, self._set_up_for.get(operation, spec.initial_family)
        if (previous := self._previous.get(operation)) is not None:
            if previous not in block:
                free = self._end[previous] - run_out(shop.operations[previous], machine)
            if (leaves_with := self._frees_machine(previous)) != NOTHING:
                free = max(free, self._start[leaves_with])
        ready = shop.release(operation)
        for earlier in self._before[operation]:
            if earlier not in block:
                travel = shop.transport.get((self._machine[earlier], machine), 0)
                ends = self._start if step.overlaps else self._end
                ready = max(ready, ends[earlier] + travel * (earlier in step.after))
        batch = self._batch.get(operation, (operation,))
        setup = shop.setup_time(machine, family, operation) * (batch[0] == operation)
        limits = [self._planned[operation], self._giving_way.get(operation, 0)]
        limits += (self._start[other] for other in batch if other != operation)
        if (
            (wait := step.wait)
            and wait.least
            and (wait.origin == NOTHING or wait.origin in self._row)
        ):
            ended = wait.since if wait.origin == NOTHING else self._end[wait.origin]
            limits.append(ended + wait.least)
        for later, most in self._limits.get(operation, ()):
            if (end := self._start[later] - most) > self._end[operation]:
                limits.append(start_to_reach(shop, self._longest(operation), machine, end))
        not_before = max(*limits, self._start[operation] * (operation in self._limits))
        return Visit(operation, machine, free, setup, ready, not_before)

    def learn(self, trace: Trace) -> Block | None:
        """Raise the holds of what came apart in a run, and return the earliest such block."""
        start, end = trace.start.tolist(), trace.finish.tolist()
        broken = []
        for block in self.rigid:
            if block in self._hopeless or any(start[operation] == NOTHING for operation in block):
                continue
            if self._is_route(block):
                wait = sum(start[b] - end[a] - self._lag(trace, a, b) for a, b in pairwise(block))
                needed = start[block[0]] + wait if wait else None
            else:
                ends = {end[operation] for operation in block}
                needed = max(ends) if len(ends) > 1 else None
            if needed is not None:
                if not self._make_way(block, trace):
                    self._floor[block] = needed
                broken.append(block)
        for origin, limits in self._limits.items():
            late = [k for k, most in limits if NOTHING != end[origin] < start[k] - most]
            if late and (origin,) not in self._hopeless:
                self._giving_way.update((later, start[later]) for later in late)
                broken.append((origin,))
        return min(broken, key=lambda block: start[block[0]], default=None)

    def _make_way(self, block: Block, trace: Trace) -> bool:
        """Hold back later rows that took the block's crews while it was under way.

        Holding the block itself would not help where they follow it on a machine.
        """
        if not self._shop.crews:
            return False
        steps, began = self._shop.operations, min(trace.start[k] for k in block)
        delay = began - min(self._start[k] for k in block)
        for operation in sorted(block, key=self._start.__getitem__):
            wanted = self._start[operation] + int(delay)
            if trace.start[operation] > wanted:
                crews = dict(steps[operation].crews)
                running = (trace.start >= began) & (trace.start <= wanted) & (trace.finish > wanted)
                rivals = [
                    other
                    for other in np.flatnonzero(running).tolist()
                    if other not in block
                    and self._row[other] > self._row[operation]
                    and self._giving_way.get(other, 0) < wanted
                    and any(crew in crews for crew, _ in steps[other].crews)
                ]
                self._giving_way.update(dict.fromkeys(rivals, wanted))
                return bool(rivals)
        return False

    def _lag(self, trace: Trace, earlier: int, later: int) -> int:
        machine = self._machine[later]
        with_part = self._shop.machines[machine].setup_needs_part
        travel = self._shop.transport.get((self._machine[earlier], machine), 0)
        return travel + int(trace.setup_work[later]) * with_part

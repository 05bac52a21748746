"""Finite stores and blocking: where each part stands between two operations.

The model may hold a part back while a store has room, which the plant never does. So it is a
relaxation: every run of the plant is a solution, but not every solution can be run.
"""

from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LiteralT

from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.routes import Hop
from simfactory.optimizers.general.cp_sat.variables import Term


class Entry(NamedTuple):
    """How a part comes to an operation from an earlier one."""

    ready: Term
    """The earlier operation ends."""
    sent: IntVar
    """The part clears the earlier workstation."""
    is_direct: IntVar
    """It goes straight onto the machine."""
    is_stored: dict[int, IntVar]
    """It has a place in this machine's finite input store."""
    is_swapped: IntVar | None
    """It comes onto the machine with a ring, ahead of its work."""


class Stay(NamedTuple):
    """A part in a store, after its operation or before it."""

    operation: int
    begin: Term
    end: Term
    is_present: LiteralT


class Stores:
    """Sets the builder's ``taken`` and ``leave``, and keeps each store within its size."""

    def __init__(self, builder: ModelBuilder, hops: list[Hop]) -> None:
        self._builder = builder
        self.hops = hops
        self.entries: dict[int, Entry] = {}
        self.cleared: dict[int, IntVar] = {}
        """When each part is clear of the operation's workstation, output store included."""
        self.in_output: dict[int, IntVar] = {}
        self.stays: defaultdict[tuple[str, int], list[Stay]] = defaultdict(list)
        """By side and machine."""
        for source in dict.fromkeys(hop.source for hop in hops):
            self._add_exit(source)
        arriving = defaultdict(list)
        for hop in hops:
            arriving[hop.target].append(hop)
        for target, own in arriving.items():
            self._add_entry(target, own)
        for (side, machine), stays in self.stays.items():
            builder.check_time()
            intervals = [builder.stretch(*stay[1:]) for stay in stays]
            builder.model.add_cumulative(intervals, [1] * len(stays), self.size(side, machine))

    def size(self, side: str, machine: int) -> int:
        spec = self._builder.shop.machines[machine]
        return (spec.input_store if side == "input" else spec.output_store) or 0

    def _add_exit(self, operation: int) -> None:
        builder, model, end = self._builder, self._builder.model, self._builder.end[operation]
        builder.check_time()
        on = builder.on[operation]
        sizes = {machine: builder.shop.machines[machine].output_store for machine in on}
        cleared = self.cleared[operation] = builder.instant()
        model.add(cleared >= end)
        if all(size == 0 for size in sizes.values()):
            builder.leave[operation] = cleared
            return
        if any(size is not None for size in sizes.values()):
            builder.leave[operation] = builder.instant()
            model.add_linear_constraint(builder.leave[operation] - end, 0, builder.horizon)
        leave, is_stored = builder.leave[operation], builder.boolean()
        self.in_output[operation] = is_stored
        model.add(cleared >= leave)
        model.add(cleared == leave).only_enforce_if(~is_stored)
        for machine, size in sizes.items():
            if size is None:
                model.add(leave == end).only_enforce_if(on[machine])
                model.add_implication(on[machine], is_stored)
            elif size:
                here = builder.both(is_stored, on[machine])
                self.stays["output", machine].append(Stay(operation, leave, cleared, here))
            else:
                model.add_implication(on[machine], ~is_stored)

    def _add_entry(self, operation: int, hops: list[Hop]) -> None:
        builder, model, shop = self._builder, self._builder.model, self._builder.shop
        builder.check_time()
        on, load = builder.on[operation], builder.load[operation]
        is_fixed = hops[0].is_taken is builder.true
        ready = builder.end[hops[0].source] if is_fixed else builder.instant()
        sent = self.cleared[hops[0].source] if is_fixed else builder.instant()
        is_direct, needs_no_place = builder.boolean(), builder.boolean()
        is_stored = {m: builder.boolean() for m in on if shop.machines[m].input_store}
        ways = [is_direct, needs_no_place, *is_stored.values()]
        model.add(sum(ways) == sum(hop.is_taken for hop in hops))
        model.add(sent == ready).only_enforce_if(needs_no_place)
        is_no_wait = shop.jobs[shop.operations[operation].job].no_wait
        unlimited = [on[m] for m in on if shop.machines[m].input_store is None]
        for is_on in unlimited:
            model.add_bool_and([~is_direct]).only_enforce_if(is_on)
        if not is_no_wait:
            model.add_bool_or(unlimited).only_enforce_if(needs_no_place)
        for hop in hops:
            cleared = self.cleared[hop.source]
            model.add(load >= cleared + hop.travel).only_enforce_if(hop.is_taken)
            if not is_fixed:
                model.add(sent == cleared).only_enforce_if(hop.is_taken)
                model.add(ready == builder.end[hop.source]).only_enforce_if(hop.is_taken)
            if is_no_wait:
                model.add(cleared == builder.end[hop.source]).only_enforce_if(hop.is_taken)
                near = [needs_no_place, hop.is_taken, *(~is_on for is_on in unlimited)]
                model.add(hop.travel >= 1).only_enforce_if(near)
        is_swapped = self._add_taken(operation, hops, is_direct)
        taken = builder.taken[operation]
        model.add(taken == sent).only_enforce_if(is_direct)
        for machine, here in is_stored.items():
            model.add_implication(here, on[machine])
            self.stays["input", machine].append(Stay(operation, sent, taken, here))
        self.entries[operation] = Entry(ready, sent, is_direct, is_stored, is_swapped)

    def _add_taken(self, operation: int, hops: list[Hop], is_direct: IntVar) -> IntVar | None:
        """A part takes its machine early if it is called from afar, stays on it, or is swapped."""
        builder, model, on = self._builder, self._builder.model, self._builder.on[operation]
        transport, may_swap = builder.shop.transport, builder.shop.scenario.allow_swap
        goals = [
            ([hop.is_taken, is_on], [on[b] for b in on if a == b or (a, b) in transport])
            for hop in hops
            for a, is_on in builder.on[hop.source].items()
        ]
        if not may_swap and not any(early for _, early in goals):
            return None
        taken = builder.taken[operation] = builder.instant()
        is_called, is_swapped = builder.boolean(), builder.boolean() if may_swap else None
        model.add_implication(is_called, is_direct)
        for origin, early in goals:
            model.add_bool_or(early).only_enforce_if([is_called, *origin])
        model.add(taken <= builder.load[operation])
        in_time = [~is_called] if is_swapped is None else [~is_called, ~is_swapped]
        model.add(taken == builder.load[operation]).only_enforce_if(in_time)
        return is_swapped

"""Keeps parts from blocking each other in a ring.

Times alone let the parts of a ring change places in one instant. So every move of a part also gets
a number, and a place can be entered only in a later move than the one that empties it.
"""

from collections.abc import Iterable
from itertools import combinations, permutations

from ortools.sat.python.cp_model import IntVar

from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.pools import ring_machines
from simfactory.optimizers.general.cp_sat.stores import Stay, Stores


def forbid_rings(builder: ModelBuilder, stores: Stores) -> None:
    in_rings = ring_machines(builder.shop)
    if not in_rings and not builder.turn:
        return
    moves = _Moves(builder, stores)
    for machine, pool in builder.pools.items():
        # Elsewhere, only the order of operations that pass in one instant is left open.
        moves.order_visits(
            machine, (k for k in pool.times if machine in in_rings or k in builder.turn)
        )
    for (side, machine), stays in stores.stays.items():
        if machine in in_rings:
            moves.limit_store(side, stays, stores.size(side, machine))


class _Moves:
    """The numbers of the moves that `ModelBuilder` and `Stores` give the times of."""

    def __init__(self, builder: ModelBuilder, stores: Stores) -> None:
        self._builder = builder
        self._may_swap = builder.shop.scenario.allow_swap
        model = builder.model
        self._taken = [self._move() for _ in builder.on]
        self._leave = [self._move() for _ in builder.on]
        for k, (taken, leave) in enumerate(zip(self._taken, self._leave, strict=True)):
            start = builder.turn.get(k, leave)
            model.add(taken <= start)
            model.add(start <= leave)
        self._cleared = {k: self._leave[k] for k in stores.cleared}
        for k, is_stored in stores.in_output.items():
            self._cleared[k] = self._move()
            model.add(self._cleared[k] >= self._leave[k])
            model.add(self._cleared[k] == self._leave[k]).only_enforce_if(~is_stored)
        self._sent: dict[int, IntVar] = {}
        for source, target, is_taken, _ in stores.hops:
            self._link(source, target, is_taken, stores.entries[target].is_direct)

    def _move(self) -> IntVar:
        self._builder.check_time()
        return self._builder.integer(0, self._builder.moves - 1)

    def _link(self, source: int, target: int, is_taken: IntVar, is_direct: IntVar) -> None:
        builder, model = self._builder, self._builder.model
        builder.check_time()
        if is_taken is builder.true:
            self._sent[target] = self._cleared[source]
        else:
            if target not in self._sent:
                self._sent[target] = self._move()
            model.add(self._sent[target] == self._cleared[source]).only_enforce_if(is_taken)
        delay = self._taken[target] - self._sent[target]
        model.add(delay >= 0).only_enforce_if(is_taken)
        if self._may_swap:
            return
        # A part that stays on its machine takes it in the next move, so none comes between.
        model.add(delay <= 1).only_enforce_if([is_taken, is_direct])
        for machine, here in builder.on[source].items():
            away = [~there] if (there := builder.on[target].get(machine)) is not None else []
            model.add(delay == 0).only_enforce_if([is_taken, is_direct, here, *away])

    def order_visits(self, machine: int, operations: Iterable[int]) -> None:
        builder, model = self._builder, self._builder.model
        for a, b in combinations(operations, 2):
            builder.check_time()
            for first, second, when in builder.either_order(a, b, machine, builder.boolean()):
                model.add(self._taken[second] > self._leave[first]).only_enforce_if(when)

    def limit_store(self, side: str, stays: list[Stay], size: int) -> None:
        builder, model = self._builder, self._builder.model
        enters, leaves = (
            (self._sent, self._taken) if side == "input" else (self._leave, self._cleared)
        )
        intervals = [
            builder.interval(
                enters[k], builder.integer(1, builder.moves), leaves[k] + 1, is_present
            )
            for k, _, _, is_present in stays
        ]
        builder.limit(intervals, [1] * len(stays), size)
        # Parts that share a place by their moves must do so by their times as well.
        for first, second in permutations(stays, 2):
            builder.check_time()
            is_gone = builder.boolean()
            model.add(first.end <= second.begin).only_enforce_if(is_gone)
            model.add(leaves[first.operation] >= enters[second.operation]).only_enforce_if(
                [~is_gone, first.is_present, second.is_present]
            )

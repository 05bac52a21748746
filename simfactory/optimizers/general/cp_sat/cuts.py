"""Constraints that cut off solutions which the plant has refused."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import LinearExpr, LiteralT

from simfactory.model.plan import Plan
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.stores import Stores


def store_rules_size(builder: ModelBuilder, stores: Stores) -> int:
    """Return how many pairs of parts `add_store_rules` would relate."""
    may_swap = builder.shop.scenario.allow_swap
    return sum(
        len(pool.times) ** 2
        for machine, pool in builder.pools.items()
        if stores.entries and (may_swap or builder.shop.machines[machine].input_store)
    )


def add_store_rules(builder: ModelBuilder, stores: Stores) -> None:
    """Add how the plant hands out places. Every run obeys this, so bounds stay valid."""
    for machine, pool in builder.pools.items():
        parts = [k for k in pool.times if k in stores.entries]
        if size := builder.shop.machines[machine].input_store:
            _wait_only_while_full(builder, stores, machine, parts, size)
            if not builder.shop.scenario.allow_swap:
                _serve_in_order(builder, stores, machine, parts)
        if builder.shop.scenario.allow_swap:
            _swap_only_with_a_leaver(builder, stores, machine, parts)


def _wait_only_while_full(
    builder: ModelBuilder, stores: Stores, machine: int, parts: list[int], size: int
) -> None:
    """The store must be full when a part begins to wait, and after each that leaves meanwhile."""
    model, entries = builder.model, stores.entries
    checks = [(entries[k].ready, [k]) for k in parts] + [(builder.taken[k], parts) for k in parts]
    for time, waiting in checks:
        inside = []
        for k in parts:
            inside.append(builder.claim(entries[k].sent <= time, time < builder.taken[k]))
            model.add_implication(inside[-1], entries[k].is_stored[machine])
        is_full = builder.claim(LinearExpr.sum(inside) >= size)
        for k in waiting:
            away = [
                builder.claim(time < entries[k].ready),
                builder.claim(entries[k].sent <= time),
            ]
            model.add_bool_or([is_full, *away, ~builder.on[k][machine]])


def _serve_in_order(builder: ModelBuilder, stores: Stores, machine: int, parts: list[int]) -> None:
    """No part gets a place while one that the machine needs sooner is waiting for it."""
    entries = stores.entries
    for served in parts:
        time = entries[served].sent
        for other in parts:
            if other != served:
                excuses = (
                    time <= entries[other].ready,
                    entries[other].sent <= time,
                    builder.start[served] <= builder.start[other],
                )
                builder.model.add_bool_or(
                    [builder.claim(each) for each in excuses]
                ).only_enforce_if([entries[served].is_stored[machine], builder.on[other][machine]])


def _swap_only_with_a_leaver(
    builder: ModelBuilder, stores: Stores, machine: int, parts: list[int]
) -> None:
    """A ring brings a part onto a machine only as another leaves it for a further operation."""
    leavers = sorted({hop.source for hop in stores.hops} & builder.pools[machine].times.keys())
    for k in parts:
        partners = []
        for other in leavers:
            if other != k:
                partners.append(builder.claim(builder.leave[other] == builder.taken[k]))
                builder.model.add_implication(partners[-1], builder.on[other][machine])
        if (is_swapped := stores.entries[k].is_swapped) is not None:
            builder.model.add_bool_or(partners).only_enforce_if(
                [is_swapped, builder.on[k][machine]]
            )


def forbid_orders(builder: ModelBuilder, plan: Plan) -> None:
    """Demand another machine, team, batch or order. Other times might serve, so bounds lapse."""
    shop = builder.shop
    routes = defaultdict(list)
    for operation in plan.order:
        if shop.jobs[job := shop.operations[operation].job].routing == "any_order":
            routes[job].append(operation)
    changes: list[LiteralT] = [
        ~on[machine] for on, machine in zip(builder.on, plan.machine, strict=True) if machine in on
    ]
    changes += (~builder.staffed[k][staffing] for k, staffing in plan.staffing.items())
    for (machine, lot, leader), joins in builder.joins.items():
        is_shared = plan.machine[lot] == plan.machine[leader] == machine
        if is_shared and plan.start and plan.start[lot] == plan.start[leader]:
            changes.append(builder.claim(builder.start[lot] != builder.start[leader]))
        else:
            changes.append(joins)
    for sequence in (*plan.lanes(shop), *routes.values()):
        changes += (
            builder.claim(builder.start[b] < builder.start[a]) for a, b in pairwise(sequence)
        )
    builder.model.add_bool_or(changes)

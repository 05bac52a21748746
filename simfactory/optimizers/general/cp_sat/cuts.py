"""Constraints that cut off solutions which the plant has refused."""

from collections import defaultdict
from itertools import pairwise

from ortools.sat.python.cp_model import BoundedLinearExpression, IntVar, LinearExpr, LiteralT

from simfactory.model.plan import Plan
from simfactory.optimizers.general.cp_sat.draft import Draft
from simfactory.optimizers.general.cp_sat.stores import Stores


def store_rules_size(draft: Draft, stores: Stores) -> int:
    """Return how many pairs of parts `add_store_rules` would relate."""
    may_swap = draft.shop.scenario.allow_swap
    return sum(
        len(pool.times) ** 2
        for machine, pool in draft.pools.items()
        if stores.entries and (may_swap or draft.shop.machines[machine].input_store)
    )


def add_store_rules(draft: Draft, stores: Stores) -> None:
    """Add how the plant hands out places. Every run obeys this, so bounds stay valid."""
    for machine, pool in draft.pools.items():
        parts = [k for k in pool.times if k in stores.entries]
        if size := draft.shop.machines[machine].input_store:
            _wait_only_while_full(draft, stores, machine, parts, size)
            if not draft.shop.scenario.allow_swap:
                _serve_in_order(draft, stores, machine, parts)
        if draft.shop.scenario.allow_swap:
            _swap_only_with_a_leaver(draft, stores, machine, parts)


def _claim(draft: Draft, *conditions: BoundedLinearExpression | bool) -> IntVar:
    """Return a literal that implies the conditions."""
    draft.check_time()
    literal = draft.boolean()
    for condition in conditions:
        draft.model.add(condition).only_enforce_if(literal)
    return literal


def _wait_only_while_full(
    draft: Draft, stores: Stores, machine: int, parts: list[int], size: int
) -> None:
    """The store must be full when a part begins to wait, and after each that leaves meanwhile."""
    model, entries = draft.model, stores.entries
    checks = [(entries[k].ready, [k]) for k in parts] + [(draft.taken[k], parts) for k in parts]
    for time, waiting in checks:
        inside = []
        for k in parts:
            inside.append(_claim(draft, entries[k].sent <= time, time < draft.taken[k]))
            model.add_implication(inside[-1], entries[k].is_stored[machine])
        is_full = _claim(draft, LinearExpr.sum(inside) >= size)
        for k in waiting:
            away = [_claim(draft, time < entries[k].ready), _claim(draft, entries[k].sent <= time)]
            model.add_bool_or([is_full, *away, ~draft.on[k][machine]])


def _serve_in_order(draft: Draft, stores: Stores, machine: int, parts: list[int]) -> None:
    """No part gets a place while one that the machine needs sooner is waiting for it."""
    entries = stores.entries
    for served in parts:
        time = entries[served].sent
        for other in parts:
            if other != served:
                excuses = (
                    time <= entries[other].ready,
                    entries[other].sent <= time,
                    draft.start[served] <= draft.start[other],
                )
                draft.model.add_bool_or([_claim(draft, each) for each in excuses]).only_enforce_if(
                    [entries[served].is_stored[machine], draft.on[other][machine]]
                )


def _swap_only_with_a_leaver(draft: Draft, stores: Stores, machine: int, parts: list[int]) -> None:
    """A ring brings a part onto a machine only as another leaves it for a further operation."""
    leavers = sorted({hop.source for hop in stores.hops} & draft.pools[machine].times.keys())
    for k in parts:
        partners = []
        for other in leavers:
            if other != k:
                partners.append(_claim(draft, draft.leave[other] == draft.taken[k]))
                draft.model.add_implication(partners[-1], draft.on[other][machine])
        if (is_swapped := stores.entries[k].is_swapped) is not None:
            draft.model.add_bool_or(partners).only_enforce_if([is_swapped, draft.on[k][machine]])


def forbid_orders(draft: Draft, plan: Plan) -> None:
    """Demand another machine or order somewhere. Other times might have served, so bounds lapse."""
    shop = draft.shop
    routes = defaultdict(list)
    for operation in plan.order:
        if shop.jobs[job := shop.operations[operation].job].routing == "any_order":
            routes[job].append(operation)
    changes: list[LiteralT] = [
        ~on[machine] for on, machine in zip(draft.on, plan.machine, strict=True) if machine in on
    ]
    for sequence in (*plan.lanes(shop), *routes.values()):
        changes += (_claim(draft, draft.start[b] < draft.start[a]) for a, b in pairwise(sequence))
    draft.model.add_bool_or(changes)

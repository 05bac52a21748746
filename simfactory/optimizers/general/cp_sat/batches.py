"""Batch machines: each lot leads a batch or joins one.

The leader stands for its batch on the machine, in the circuit of setups and with the crews. It is
the lot with the longest setup of its own, and of those the longest time, so that each batch can be
written in one way only.
"""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar, LinearExpr

from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.pools import can_share, families_on


def add_batches(builder: ModelBuilder) -> None:
    """Set the builder's ``leads`` and ``joins``."""
    shop = builder.shop
    for machine, pool in builder.pools.items():
        if capacity := shop.machines[machine].capacity:
            for lots in families_on(shop, machine, pool.times):
                _add_family(builder, machine, lots)
            # This follows from the rest, but prunes before any batch is formed.
            builder.model.add_cumulative(
                [builder.work(k, builder.on[k][machine]) for k in pool.times],
                [_load(builder, k) for k in pool.times],
                capacity,
            )


def block_until_empty(builder: ModelBuilder) -> None:
    """With finite stores, a batch has its machine until the last of its lots has left."""
    for (_, lot, leader), joins in builder.joins.items():
        if leader not in builder.vacated:
            builder.vacated[leader] = builder.instant()
            builder.model.add(builder.vacated[leader] >= builder.leave[leader])
        builder.model.add(builder.vacated[leader] >= builder.leave[lot]).only_enforce_if(joins)


def _load(builder: ModelBuilder, operation: int) -> int:
    return builder.shop.jobs[builder.shop.operations[operation].job].load


def _add_family(builder: ModelBuilder, machine: int, lots: list[int]) -> None:
    members: defaultdict[int, dict[int, IntVar]] = defaultdict(dict)
    for position, lot in enumerate(lots):
        builder.check_time()
        leaders = [k for k in lots[:position] if can_share(builder.shop, machine, k, lot)]
        ways = builder.split(builder.on[lot][machine], [lot, *leaders])
        builder.leads[lot] = builder.leads[lot] | {machine: ways[lot]}
        for leader in leaders:
            members[leader][lot] = builder.joins[machine, lot, leader] = ways[leader]
            _join(builder, machine, lot, leader)
    for leader in lots:
        _add_batch(builder, machine, leader, members[leader])


def _join(builder: ModelBuilder, machine: int, lot: int, leader: int) -> None:
    model, joins = builder.model, builder.joins[machine, lot, leader]
    model.add_implication(joins, builder.leads[leader][machine])
    for times in (builder.start, builder.end):
        model.add(times[lot] == times[leader]).only_enforce_if(joins)
    # The leader's work takes as long as that of the longest lot.
    least, lengths = builder.shop.operations[lot].times[machine], builder.lengths[leader][machine]
    if least > min(lengths):
        model.add_bool_or([~joins, *(each for length, each in lengths.items() if length >= least)])
    for staffing, is_chosen in builder.staffed[lot].items():
        if is_chosen is not builder.true:
            model.add_bool_or([~joins, ~is_chosen, builder.staffed[leader][staffing]])


def _add_batch(
    builder: ModelBuilder, machine: int, leader: int, members: dict[int, IntVar]
) -> None:
    model, steps, spec = builder.model, builder.shop.operations, builder.shop.machines[machine]
    leads, lots = builder.leads[leader][machine], [leader, *members]
    load = LinearExpr.weighted_sum([leads, *members.values()], [_load(builder, k) for k in lots])
    model.add(load <= spec.capacity * leads)
    if spec.minimum and not steps[leader].is_running:
        model.add(load >= spec.minimum * leads)
    for length, is_chosen in builder.lengths[leader][machine].items():
        if length > steps[leader].times[machine]:
            causes = [joins for k, joins in members.items() if steps[k].times[machine] == length]
            model.add_bool_or([~leads, ~is_chosen, *causes])

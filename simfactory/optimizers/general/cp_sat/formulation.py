"""Puts the model together, and translates between its solutions and plans."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from ortools.sat.python.cp_model import IntVar

from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, Shop
from simfactory.optimizers.general.cp_sat.batches import add_batches, block_until_empty
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.capacity import add_machines
from simfactory.optimizers.general.cp_sat.crews import add_crews
from simfactory.optimizers.general.cp_sat.horizon import Horizon
from simfactory.optimizers.general.cp_sat.materials import add_materials
from simfactory.optimizers.general.cp_sat.rings import forbid_rings
from simfactory.optimizers.general.cp_sat.routes import add_routes
from simfactory.optimizers.general.cp_sat.setups import add_circuits, link_neighbours
from simfactory.optimizers.general.cp_sat.stores import Stores
from simfactory.optimizers.general.cp_sat.stretches import add_stretches


def formulate(
    shop: Shop, objective: str | None, horizon: Horizon, is_late: Callable[[], bool]
) -> tuple[ModelBuilder, Stores | None]:
    """Return the constraints, in a form that suits the objective. May raise OutOfTimeError."""
    builder = ModelBuilder(shop, objective, horizon, is_late)
    add_batches(builder)
    hops = add_routes(builder, add_circuits(builder))
    add_stretches(builder)
    builder.taken = list(builder.load)
    stores = Stores(builder, hops) if builder.has_stores else None
    if stores:
        forbid_rings(builder, stores)
        block_until_empty(builder)
    link_neighbours(builder)
    add_machines(builder)
    add_crews(builder)
    add_materials(builder)
    return builder, stores


def decisions(builder: ModelBuilder, plan: Plan) -> Iterator[tuple[IntVar, int]]:
    """Yield the values that a timed plan gives to the variables from which all others follow."""
    pool_of = {machine: first for first, pool in builder.pools.items() for machine in pool.machines}
    for start, on, time, machine in zip(
        builder.start, builder.on, plan.start or (), plan.machine, strict=True
    ):
        yield start, time
        if len(on) > 1:
            yield from ((literal, pool == pool_of[machine]) for pool, literal in on.items())
    for operation, chosen in plan.staffing.items():
        yield from ((literal, k == chosen) for k, literal in builder.staffed[operation].items())
    lanes = plan.lanes(builder.shop)
    for pool, arcs in builder.arcs.items():
        builder.check_time()
        # A plan may name another leader for a batch, and the starts give the order anyway.
        if builder.shop.machines[pool].capacity:
            continue
        own = (lanes[machine] for machine in builder.pools[pool].machines)
        used = {arc for lane in own for arc in zip([NOTHING, *lane], [*lane, NOTHING], strict=True)}
        yield from ((literal, arc in used) for arc, literal in arcs.items())


def plan_of(builder: ModelBuilder, values: Sequence[int]) -> Plan:
    """Return the timed plan of a solution, which holds a value for each variable."""
    shop = builder.shop
    start = [values[variable.index] for variable in builder.start]
    machine = [next(m for m, is_on in on.items() if values[is_on.index]) for on in builder.on]
    staffing = {
        operation: next(k for k, is_chosen in staffed.items() if values[is_chosen.index])
        for operation, staffed in enumerate(builder.staffed)
        if NOTHING not in staffed
    }
    for first, pool in builder.pools.items():
        if len(pool.machines) > 1:
            own = sorted((k for k in pool.times if machine[k] == first), key=start.__getitem__)
            lanes = _by_arcs(builder, first, values) or _first_free(
                builder, first, own, start, staffing
            )
            for member, lane in zip(pool.machines, lanes, strict=False):
                for operation in lane:
                    machine[operation] = member
    setup_start: list[int | None] = [None] * len(start)
    for operation, begin in builder.setup_start.items():
        if shop.machines[machine[operation]].setup_crews:
            setup_start[operation] = values[begin.index]
    for (_, lot, leader), joins in builder.joins.items():
        if values[joins.index]:
            setup_start[lot] = setup_start[leader]
    turn = {operation: values[variable.index] for operation, variable in builder.turn.items()}
    rows = sorted(range(len(start)), key=lambda operation: turn.get(operation, 0))
    return Plan.timed(shop, machine, start, rows=rows, setup_start=setup_start, staffing=staffing)


def _by_arcs(builder: ModelBuilder, pool: int, values: Sequence[int]) -> list[list[int]]:
    used = [arc for arc, literal in builder.arcs.get(pool, {}).items() if values[literal.index]]
    following = dict(used)
    lanes = [[after] for before, after in used if before == NOTHING]
    for lane in lanes:
        while (operation := following[lane[-1]]) != NOTHING:
            lane.append(operation)
    return lanes


def _first_free(
    builder: ModelBuilder,
    pool: int,
    operations: list[int],
    start: list[int],
    staffing: Mapping[int, int],
) -> list[list[int]]:
    """Give each operation the machine that has been free longest, which leaves it most room."""
    shop, (machines, times) = builder.shop, builder.pools[pool]
    lanes: list[list[int]] = [[] for _ in machines]
    free = [0] * len(machines)
    for k in operations:
        member = free.index(min(free))
        hours = shop.availability(pool, shop.operations[k].team(staffing.get(k, NOTHING)))
        free[member] = hours.finish(start[k], times[k]) if hours else start[k] + times[k]
        lanes[member].append(k)
    return lanes

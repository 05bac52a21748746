"""Setups: a circuit through each machine's operations names every real predecessor."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar, LinearExpr

from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.cp_sat.builder import Duty, ModelBuilder, Piece
from simfactory.optimizers.general.cp_sat.stretches import spread
from simfactory.optimizers.general.cp_sat.variables import Term


def add_circuits(builder: ModelBuilder) -> dict[int, Term]:
    """Add the arcs and the setups' own times. Return the length of each setup with the part."""
    shop = builder.shop
    with_part: dict[int, Term] = {}
    timed: defaultdict[int, dict[int, dict[int, list[IntVar]]]] = defaultdict(dict)
    for machine in builder.pools:
        if not shop.machines[machine].has_setups:
            continue
        _add_circuit(builder, machine)
        for arc, operation, length in (
            builder.setups[machine] if _is_timed(builder, machine) else ()
        ):
            timed[operation].setdefault(machine, {}).setdefault(length, []).append(arc)
    for operation, options in timed.items():
        builder.check_time()
        for machine, term in _add_timed_setup(builder, operation, options).items():
            if shop.machines[machine].setup_needs_part:
                with_part[operation] = with_part.get(operation, 0) + term
        if operation in with_part:
            _add_load(builder, operation)
    _share_setups(builder, with_part)
    return with_part


def _share_setups(builder: ModelBuilder, with_part: dict[int, Term]) -> None:
    """A setup that needs the part needs every lot of its batch."""
    model, machines, own = builder.model, builder.shop.machines, dict(with_part)
    joined: defaultdict[int, list[tuple[int, IntVar]]] = defaultdict(list)
    for (machine, lot, leader), joins in builder.joins.items():
        if machines[machine].setup_needs_part and machines[machine].has_setups:
            joined[lot].append((leader, joins))
    for lot in joined.keys() - own.keys():
        _add_load(builder, lot)
    for lot, leaders in joined.items():
        builder.check_time()
        length = builder.instant()
        with_part[lot] = own.get(lot, 0) + length
        model.add(length == 0).only_enforce_if([~joins for _, joins in leaders])
        for leader, joins in leaders:
            model.add(length == own.get(leader, 0)).only_enforce_if(joins)
            model.add(builder.load[lot] == builder.load[leader]).only_enforce_if(joins)


def link_neighbours(builder: ModelBuilder) -> None:
    """Let each operation and its setup wait until the part before has left the machine."""
    model, steps = builder.model, builder.shop.operations
    for machine, arcs in builder.arcs.items():
        spec, is_timed = builder.shop.machines[machine], _is_timed(builder, machine)
        for (before, after), arc in arcs.items():
            builder.check_time()
            if after == NOTHING:
                continue
            family = spec.initial_family if before == NOTHING else steps[before].family
            left = builder.vacated.get(before, builder.leave[before])
            free = spec.available_from if before == NOTHING else left
            length = builder.shop.setup_time(machine, family, after)
            model.add(builder.start[after] >= free + length).only_enforce_if(arc)
            if is_timed and length:
                model.add(builder.setup_start[after] >= free).only_enforce_if(arc)
            if not length:
                builder.in_turn(before, after, [arc])


def _is_timed(builder: ModelBuilder, machine: int) -> bool:
    """Whether a setup is more than a gap between two operations."""
    spec = builder.shop.machines[machine]
    hours = spec.availability
    pauses = hours and (hours.weekly or hours.settled > spec.available_from)
    return bool(spec.setup_needs_part or spec.setup_crews or pauses)


def _add_circuit(builder: ModelBuilder, machine: int) -> None:
    model, shop, pool = builder.model, builder.shop, builder.pools[machine]
    spec, steps = shop.machines[machine], shop.operations
    arcs = builder.arcs[machine] = {}
    for before in (NOTHING, *pool.times):
        builder.check_time()
        family = spec.initial_family if before == NOTHING else steps[before].family
        job = None if before == NOTHING else shop.jobs[steps[before].job]
        done = range(job.operations.start, before) if job and job.routing == "sequence" else ()
        for after in (NOTHING, *pool.times):
            if after != before and after not in done:
                arc = arcs[before, after] = builder.boolean()
                if after != NOTHING and (length := shop.setup_time(machine, family, after)):
                    builder.setups[machine].append((arc, after, length))
    node = {operation: position for position, operation in enumerate((NOTHING, *pool.times))}
    circuit = [(node[a], node[b], arc) for (a, b), arc in arcs.items()]
    optional = [k for k in pool.times if builder.leads[k][machine] is not builder.true]
    skips = [(node[k], node[k], ~builder.leads[k][machine]) for k in optional]
    if len(pool.machines) > 1:
        model.add_multiple_circuit([*circuit, *skips])
        model.add(LinearExpr.sum([arcs[NOTHING, k] for k in pool.times]) <= len(pool.machines))
        return
    is_unused = builder.boolean()
    for operation in pool.times:
        model.add_implication(builder.on[operation][machine], ~is_unused)
    model.add_circuit([*circuit, *skips, (0, 0, is_unused)])


def _add_timed_setup(
    builder: ModelBuilder, operation: int, options: dict[int, dict[int, list[IntVar]]]
) -> dict[int, Term]:
    """``options`` holds the arcs by machine and length. Return the length on each machine."""
    model, shop, start = builder.model, builder.shop, builder.start[operation]
    begin, span, end = builder.instant(), builder.instant(), builder.instant()
    builder.setup_start[operation] = begin
    model.add(begin + span == end)
    model.add(end <= start)
    is_needed = builder.one_of([*options, NOTHING])
    model.add(begin == start).only_enforce_if(is_needed[NOTHING])
    lengths: dict[int, Term] = {}
    for machine, by_length in options.items():
        crews = shop.machines[machine].setup_crews
        hours = shop.availability(machine, crews)
        freed = builder.freed(crews) if hours else ()
        cases = [builder.boolean() for _ in by_length]
        model.add(LinearExpr.sum(cases) == is_needed[machine])
        for case, (length, arcs) in zip(cases, by_length.items(), strict=True):
            model.add_exactly_one([*arcs, ~case])
            if not freed:
                builder.keep_hours(begin, span, builder.spans(hours, length, False), case)
        lengths[machine], when = LinearExpr.weighted_sum(cases, list(by_length)), is_needed[machine]
        for crew, need in crews:
            if (crew, need) not in freed:
                builder.duties[crew].append(Duty(begin, span, end, when, need))
        if freed:
            builder.keep_hours(begin, 0, builder.spans(hours, 0, False), when)
            piece = Piece(begin, end, begin, hours, freed, when, is_first=True)
            spread(builder, piece, lengths[machine])
    return lengths


def _add_load(builder: ModelBuilder, operation: int) -> None:
    load = builder.load[operation] = builder.integer(
        builder.shop.release(operation), builder.horizon
    )
    for machine, is_on in builder.on[operation].items():
        spec, begin, when = builder.shop.machines[machine], builder.start[operation], is_on
        if spec.setup_needs_part and spec.has_setups:
            begin = builder.setup_start.get(operation, begin)
            when = builder.leads[operation][machine]
        builder.model.add(load == begin).only_enforce_if(when)
    builder.model.add(load <= builder.start[operation])

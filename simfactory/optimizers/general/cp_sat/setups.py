"""Setups: a circuit through each machine's operations names every real predecessor."""

from collections import defaultdict

from ortools.sat.python.cp_model import IntVar, LinearExpr

from simfactory.model.shop import NOTHING
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder, Term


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
    return with_part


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
            free = spec.available_from if before == NOTHING else builder.leave[before]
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
    optional = [k for k in pool.times if len(builder.on[k]) > 1]
    skips = [(node[k], node[k], ~builder.on[k][machine]) for k in optional]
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
        cases = [builder.boolean() for _ in by_length]
        model.add(LinearExpr.sum(cases) == is_needed[machine])
        for case, (length, arcs) in zip(cases, by_length.items(), strict=True):
            model.add_exactly_one([*arcs, ~case])
            builder.keep_hours(begin, span, builder.spans(hours, length, False), case)
        builder.add_duty(crews, begin, span, end, is_needed[machine])
        lengths[machine] = LinearExpr.weighted_sum(cases, list(by_length))
    return lengths


def _add_load(builder: ModelBuilder, operation: int) -> None:
    load = builder.load[operation] = builder.integer(
        builder.shop.release(operation), builder.horizon
    )
    for machine, is_on in builder.on[operation].items():
        needs_part = builder.shop.machines[machine].setup_needs_part
        begin = builder.setup_start[operation] if needs_part else builder.start[operation]
        builder.model.add(load == begin).only_enforce_if(is_on)
    builder.model.add(load <= builder.start[operation])

"""Gives the free places in stores to the parts that wait for them."""

from simfactory.compiled.routines import routine
from simfactory.engine.controller import offer
from simfactory.engine.flow import keep_only, lift, list_store, part_of, put, route_count
from simfactory.engine.layout import BLOCKING, IN_OUTPUT, INPUT, Run
from simfactory.engine.offers import discard, stands, without_least
from simfactory.model.shop import NOTHING


@routine
def put_in_input(run: Run, option: int) -> None:
    """Give a lifted part its place, which also settles where it is worked on next."""
    row = part_of(run, option)
    put(run, row, 2 * run.options[option].machine + INPUT)
    if route_count(run.parts[row]) > 1 or run.facts.has_transport:
        keep_only(run, option)
        offer(run, row)


@routine
def _grant(run: Run, row: int) -> int:
    """Return the option that gets a store's next place, if one is free and wanted."""
    store = run.stores[row]
    while store.waiting != NOTHING and store.count < store.capacity:
        node, store.waiting = store.waiting, without_least(run, store.waiting)
        option, is_standing = run.offers[node].option, stands(run, node)
        discard(run, node)
        place = run.parts[part_of(run, option)].place
        if is_standing and BLOCKING <= place <= IN_OUTPUT:
            return option
    return NOTHING


@routine
def fill_inputs(run: Run) -> bool:
    """Give each input store one waiting part, emptiest first, and return whether any moved."""
    stores, listed, count = run.stores, run.snapshot, run.counters.inputs_to_fill
    run.counters.inputs_to_fill, has_moved = 0, False
    for place in range(count):
        row = run.inputs_to_fill[place]
        stores[row].is_listed, key = False, (stores[row].count, row)
        while place and (stores[listed[place - 1]].count, listed[place - 1]) > key:
            listed[place] = listed[place - 1]
            place -= 1
        listed[place] = row
    for place in range(count):
        row = listed[place]
        option = _grant(run, row)
        if option != NOTHING:
            lift(run, part_of(run, option), stores[row].freed_by)
            put_in_input(run, option)
            has_moved = True
            if stores[row].waiting != NOTHING:
                list_store(run, row)
    return has_moved


@routine
def fill_outputs(run: Run) -> bool:
    """Move blocking parts into their machine's output store, and return whether any moved."""
    count, run.counters.outputs_to_fill, has_moved = run.counters.outputs_to_fill, 0, False
    for place in range(count):
        row = run.outputs_to_fill[place]
        store, part = run.stores[row], run.stations[row >> 1].blocked_by
        store.is_listed = False
        if part != NOTHING and store.count < store.capacity:
            lift(run, part, store.freed_by)
            put(run, part, row)
            if run.stations[row >> 1].blocked_by != NOTHING:
                list_store(run, row)
            has_moved = True
    return has_moved

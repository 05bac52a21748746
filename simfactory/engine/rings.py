"""Finds parts that could all move if they moved at once, and moves them.

A place is a store's row or, behind those, a machine. ``marks`` has for each place its depth on the
path that is being followed, or that it is unseen or a dead end.
"""

from simfactory.compiled.routines import routine
from simfactory.engine.controller import take, would_take
from simfactory.engine.flow import lift, load, put, route_count
from simfactory.engine.layout import BLOCKING, IN_INPUT, INPUT, OUTPUT, Run, Stop
from simfactory.engine.stores import put_in_input
from simfactory.model.shop import NOTHING

_UNSEEN, _DEAD_END = -1, -2


@routine
def _holds_one_part(run: Run, machine: int) -> bool:
    first = run.stations[machine].blocked_by
    return first != NOTHING and run.parts[first].behind == NOTHING


@routine
def _enter(run: Run, depth: int, place: int) -> None:
    stop, stores = run.path[depth], len(run.stores)
    stop.place, stop.step, run.marks[place] = place, 0, depth
    stop.part = (
        run.stores[place].first if place < stores else run.stations[place - stores].blocked_by
    )


@routine
def _next_move(run: Run, stop: Stop) -> bool:
    """Go on to a place's next move, and return whether it has one.

    A part has two steps for each route, onto the machine and into its store, and a last one into
    the output store beside it.
    """
    stores = len(run.stores)
    while stop.part != NOTHING:
        part, step = run.parts[stop.part], stop.step
        stop.step += 1
        if step < 2 * route_count(part):
            stop.option = run.open_routes[part.routes_from + (step >> 1)]
            machine = run.options[stop.option].machine
            stop.target = 2 * machine + INPUT if step & 1 else stores + machine
            if step & 1 and part.place != IN_INPUT:
                return True
            if not step & 1 and _holds_one_part(run, machine) and would_take(run, stop.option):
                return True
        elif step == 2 * route_count(part) and part.place == BLOCKING:
            stop.option, stop.target = run.open_routes[part.routes_from], 2 * part.origin + OUTPUT
            return True
        else:
            stop.part, stop.step = part.behind, 0
    return False


@routine
def _find_ring(run: Run) -> tuple[int, int]:
    """Search depth first through full places, and return the stretch of the path that is a ring."""
    stores, marks = len(run.stores), run.marks
    for place in range(stores + len(run.stations)):
        marks[place] = _UNSEEN
    for machine in range(len(run.stations)):
        if run.stations[machine].blocked_by == NOTHING or marks[stores + machine] == _DEAD_END:
            continue
        _enter(run, 0, stores + machine)
        depth = 0
        while depth >= 0:
            stop = run.path[depth]
            if not _next_move(run, stop):
                marks[stop.place] = _DEAD_END
                depth -= 1
            elif marks[stop.target] >= 0:
                return int(marks[stop.target]), depth + 1
            elif marks[stop.target] == _UNSEEN:
                depth += 1
                _enter(run, depth, stop.target)
    return 0, 0


@routine
def _find_part_that_stays(run: Run) -> bool:
    stop = run.path[0]
    for place in range(run.counters.may_stay):
        machine = run.may_stay[place]
        stop.part, stop.target = run.stations[machine].blocked_by, len(run.stores) + machine
        for slot in range(run.parts[stop.part].routes_from, run.parts[stop.part].routes_to):
            stop.option = run.open_routes[slot]
            is_here = run.options[stop.option].machine == machine and _holds_one_part(run, machine)
            if is_here and would_take(run, stop.option):
                return True
    return False


@routine
def turn_a_ring(run: Run) -> bool:
    """Move the parts of one ring, and return whether there was one."""
    first, last = 0, int(_find_part_that_stays(run))
    if not last and run.facts.allow_swap:
        first, last = _find_ring(run)
    for depth in range(first, last):
        lift(
            run, run.path[depth].part, run.tasks[run.options[run.path[depth].option].operation].row
        )
    for depth in range(first, last):
        stop = run.path[depth]
        if stop.target >= len(run.stores):
            take(run, stop.option)
            load(run, stop.option)
        elif stop.target & OUTPUT:
            put(run, stop.part, stop.target)
        else:
            put_in_input(run, stop.option)
    return last > 0

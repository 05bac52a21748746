"""Finds parts that could all move if they moved at once, and moves them."""

from collections.abc import Iterator
from typing import NamedTuple

from simfactory.plant.flow import Flow
from simfactory.plant.part import BLOCKING, IN_INPUT, Part, Route
from simfactory.plant.store import Store
from simfactory.plant.workstation import Workstation

Place = Workstation | Store


class Move(NamedTuple):
    part: Part
    route: Route
    target: Place


def turn_a_ring(flow: Flow, now: int, may_swap: bool) -> bool:
    """Move the parts of one ring, and return whether there was one.

    A part that stays on its machine for its next operation is a ring of one, and always allowed.
    """
    ring = _part_that_stays(flow)
    if not ring and may_swap:
        ring = _ring(flow)
    if not ring:
        return False
    for move in ring:
        flow.lift(move.part, flow.log.row[move.route[0]], now)
    for part, (operation, machine), target in ring:
        if isinstance(target, Workstation):
            flow.controller.take(target, operation)
            flow.load(part, operation, target, now)
        elif target is flow.stations[machine].input:
            flow.put_in_input(part, (operation, machine))
        else:
            flow.put_in_output(part)
    return True


def _part_that_stays(flow: Flow) -> list[Move]:
    for machine in flow.may_stay:
        part, *others = flow.blocked[machine]
        for route in () if others else part.routes:
            station = flow.stations[machine]
            if route[1] == machine and flow.controller.would_take(station, route[0]):
                return [Move(part, route, station)]
    return []


def _ring(flow: Flow) -> list[Move]:
    """Search depth first through full places. Every ring passes a blocked machine."""
    dead_ends: set[Place] = set()
    for machine in sorted(flow.blocked):
        root: Place = flow.stations[machine]
        path = {root: _moves_from(flow, root)}
        taken: list[Move] = []
        while path:
            move = next(next(reversed(path.values())), None)
            if move is None:
                dead_ends.add(path.popitem()[0])
                del taken[-1:]
            elif move.target in path:
                return [*taken[list(path).index(move.target) :], move]
            elif move.target not in dead_ends:
                path[move.target] = _moves_from(flow, move.target)
                taken.append(move)
    return []


def _moves_from(flow: Flow, place: Place) -> Iterator[Move]:
    parts = place.parts if isinstance(place, Store) else flow.blocked[place.index]
    for part in parts:
        for route in part.routes:
            station = flow.stations[route[1]]
            # A machine comes free in a ring only if one part is all that it holds.
            if len(flow.blocked.get(route[1], ())) == 1 and flow.controller.would_take(
                station, route[0]
            ):
                yield Move(part, route, station)
            if part.place != IN_INPUT:
                yield Move(part, route, station.input)
        if part.place == BLOCKING:
            yield Move(part, part.routes[0], flow.stations[part.origin].output)

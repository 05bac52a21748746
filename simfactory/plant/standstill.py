"""Works out who waits for whom when a run ends with work undone."""

from simfactory.model.plan import predecessors
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Wait
from simfactory.plant.floor import Floor
from simfactory.plant.part import IN_INPUT, UNDER_WAY


def take_stock(floor: Floor) -> dict[int, Wait]:
    """Record the parts left in input stores, and return the wait of each unstarted operation."""
    log, skipped = floor.log, floor.controller.skipped
    if len(log.order) + len(skipped) == len(floor.parts):
        return {}
    for part in dict.fromkeys(floor.parts):
        if part.place in (IN_INPUT, UNDER_WAY):
            operation, machine = part.routes[0]
            log.machine[operation] = machine
            log.arrival[operation] = part.left_at + floor.flow.travel(part, operation, machine)
    unstarted = (k for k, start in enumerate(log.start) if start == NOTHING and k not in skipped)
    return {operation: _wait(floor, operation) for operation in unstarted}


def _wait(floor: Floor, operation: int) -> Wait:
    routes = floor.parts[operation].routes
    machines = [machine for due, machine in routes if due == operation]
    machine = machines[0] if machines else floor.controller.machine_for(operation)
    if not machines:
        earlier = _unstarted_predecessor(floor, operation)
        return Wait(machine, routes[0][0] if earlier == NOTHING else earlier, "precedence")
    wait = _wait_at(floor, operation, machine)
    if wait.other != NOTHING:
        return wait
    # A rule starts a no-wait job or a synchronized group only if it can book a machine for all.
    step = floor.shop.operations[operation]
    job = floor.shop.jobs[step.job]
    members = step.synchronized or (job.operations if job.no_wait else ())
    for member in (k for k in members if floor.log.start[k] == NOTHING):
        waits = [_wait_at(floor, member, other) for other in floor.shop.operations[member].times]
        held = [each for each in waits if each.other != NOTHING]
        if len(held) == len(waits):
            return held[0]
        wait = held[0] if held else wait
    return wait


def _wait_at(floor: Floor, operation: int, machine: int) -> Wait:
    ahead = floor.controller.ahead_of(operation, machine)
    if ahead == NOTHING and machine in floor.flow.blocked:
        return Wait(machine, floor.flow.blocked[machine][0].routes[0][0], "blocked")
    return Wait(machine, ahead, "order")


def _unstarted_predecessor(floor: Floor, operation: int) -> int:
    earlier = predecessors(floor.shop, operation)
    seen = set(earlier)
    for other in earlier:
        if other in floor.controller.skipped:
            further = [k for k in predecessors(floor.shop, other) if k not in seen]
            seen.update(further)
            earlier += further
        elif floor.log.start[other] == NOTHING:
            return other
    return NOTHING

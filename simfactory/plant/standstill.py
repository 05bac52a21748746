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

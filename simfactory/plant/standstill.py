"""Works out who waits for whom when a run ends with work undone."""

from collections.abc import Sequence

from simfactory.model.plan import predecessors
from simfactory.model.shop import NOTHING, Amounts
from simfactory.model.trace import Wait
from simfactory.plant.floor import Floor
from simfactory.plant.part import IN_INPUT, UNDER_WAY


def take_stock(floor: Floor) -> dict[int, Wait]:
    """Record the parts left in input stores, and return the wait of each unstarted row."""
    log, skipped = floor.log, floor.controller.skipped
    if len(log.order) + len(log.void) == len(log.start):
        return {}
    for part in dict.fromkeys(floor.parts):
        if part.place in (IN_INPUT, UNDER_WAY):
            operation, machine = part.routes[0]
            log.machine[log.row[operation]] = machine
            travel = floor.flow.travel(part, operation, machine)
            log.arrival[log.row[operation]] = part.left_at + travel
    waits, sources = {}, _sources(floor)
    for row, operation in enumerate(log.operation_of):
        if log.start[row] == NOTHING and row not in log.void and operation not in skipped:
            wait = _wait(floor, operation, row, sources)
            waits[row] = wait if wait.other == NOTHING else wait._replace(other=log.row[wait.other])
    return waits


def _wait(floor: Floor, operation: int, row: int, sources: dict[int, int]) -> Wait:
    """Here and below, the other work is an operation, whose latest row is meant."""
    routes, step = floor.parts[operation].routes, floor.shop.operations[operation]
    job = floor.shop.jobs[step.job]
    machines = [machine for due, machine in routes if due == operation]
    if not machines or floor.log.row[operation] != row:
        earlier = _next_in_job(floor, operation) if job.has_chances else NOTHING
        earlier = _unstarted_predecessor(floor, operation) if earlier == NOTHING else earlier
        machine = floor.controller.machine_for(operation)
        return Wait(machine, routes[0][0] if earlier == NOTHING else earlier, "precedence")
    machine = machines[0]
    if operation in floor.held:
        return Wait(floor.controller.machine_for(operation), NOTHING, "held")
    if short := _shortage(floor, operation, machine, sources):
        return short
    wait = _wait_at(floor, operation, machine)
    if wait.other != NOTHING:
        return wait
    # A rule starts a no-wait job or a synchronized group only if it can book a machine for all.
    members = step.synchronized or (job.operations if job.no_wait else ())
    for member in (k for k in members if floor.log.start[k] == NOTHING):
        waits = [_wait_at(floor, member, other) for other in floor.shop.operations[member].times]
        held = [each for each in waits if each.other != NOTHING]
        if len(held) == len(waits):
            return held[0]
        wait = held[0] if held else wait
    return wait


def _shortage(floor: Floor, operation: int, machine: int, sources: dict[int, int]) -> Wait | None:
    """Return the wait for a tool or a material, unless its machine has other work first."""
    stock, station, step = floor.stock, floor.stations[machine], floor.shop.operations[operation]
    batch = (station.operation, *station.others) if station.operation != NOTHING else ()
    if operation in batch:
        crews = station.spec.setup_crews if station.setup_due else step.crews
        needs, there = stock.needs(crews, () if station.setup_due else batch), stock.free
    elif floor.controller.machine_for(operation) == NOTHING:
        needs, there = stock.claims(operation), stock.unclaimed
    elif floor.controller.ahead_of(operation, machine) == NOTHING:
        needs, there = stock.takes(operation), stock.free
    else:
        return None
    first, supply = stock.ahead_of(operation, floor.claims.is_over)
    if first != NOTHING:
        return Wait(machine, first, "turn", supply)
    short = [supply for supply, need in needs if there[supply] < need]
    if not short and operation in batch and not station.setup_due:
        short = _short_in_all_teams(floor, step.staffings)
    if not short:
        return None
    other, is_tool = sources.get(short[0], NOTHING), short[0] < stock.supplies.crews
    return Wait(machine, other, "tool" if is_tool else "material", short[0])


def _sources(floor: Floor) -> dict[int, int]:
    """Return for each supply some work on which more of it depends."""
    sources, stock = dict[int, int](), floor.stock
    for crew, _, first, last in floor.shop.holds:
        is_taken = first == NOTHING or floor.log.start[first] != NOTHING
        is_promised = (
            stock.unclaimed[crew] < stock.free[crew] and floor.log.machine[first] != NOTHING
        )
        if not stock.has_given(last) and (is_taken or (is_promised and crew not in sources)):
            sources[crew] = _next_in_job(floor, last)
    for maker, amounts in stock.supplies.gives.items():
        for supply, _ in () if floor.claims.is_over(maker) else amounts:
            if supply >= stock.supplies.crews:
                sources.setdefault(supply, maker)
    return sources


def _short_in_all_teams(floor: Floor, teams: Sequence[Amounts]) -> list[int]:
    free = floor.stock.free
    lacking = [[crew for crew, need in team if free[crew] < need] for team in teams]
    return lacking[0] if lacking and all(lacking) else []


def _next_in_job(floor: Floor, operation: int) -> int:
    job = floor.shop.jobs[floor.shop.operations[operation].job]
    return next((own[0][0] for k in job.operations if (own := floor.parts[k].routes)), NOTHING)


def _wait_at(floor: Floor, operation: int, machine: int) -> Wait:
    ahead = floor.controller.ahead_of(operation, machine)
    if ahead == NOTHING and machine in floor.flow.blocked:
        return Wait(machine, floor.flow.blocked[machine][0].routes[0][0], "blocked")
    return Wait(machine, ahead, "order")


def _unstarted_predecessor(floor: Floor, operation: int) -> int:
    earlier = predecessors(floor.shop, operation)
    seen = set(earlier)
    for other in earlier:
        if other in floor.log.void or other in floor.controller.skipped:
            further = [k for k in predecessors(floor.shop, other) if k not in seen]
            seen.update(further)
            earlier += further
        elif floor.log.start[other] == NOTHING:
            return other
    return NOTHING

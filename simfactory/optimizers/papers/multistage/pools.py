"""Bounds on the maximum lateness from the work that machines must still take on."""

from simfactory.compiled.kernels import kernel
from simfactory.model.shop import NEVER
from simfactory.model.trace import Ints
from simfactory.optimizers.papers.multistage import problem as columns
from simfactory.optimizers.papers.multistage.problem import POOL_MACHINES, POOL_OPERATIONS, Problem
from simfactory.optimizers.papers.multistage.state import State, machine_free, span

TAKERS, LIGHTEST, NEXT_LIGHTEST, LATEST, DEMAND_COLUMNS = range(5)
"""The demand on a machine: how many operations could still go there, the two least times that
they would take with their setups, and the latest end that any of them can afford."""


@kernel(allocates=False)
def clear_demand(demand: Ints) -> None:
    for machine in range(len(demand)):
        demand[machine, TAKERS] = demand[machine, LATEST] = 0
        demand[machine, LIGHTEST] = demand[machine, NEXT_LIGHTEST] = NEVER


@kernel(allocates=False)
def add_demand(demand: Ints, machine: int, work: int, latest: int) -> None:
    lightest = demand[machine, LIGHTEST]
    demand[machine, TAKERS] += 1
    demand[machine, LIGHTEST] = min(lightest, work)
    demand[machine, NEXT_LIGHTEST] = min(demand[machine, NEXT_LIGHTEST], max(lightest, work))
    demand[machine, LATEST] = max(demand[machine, LATEST], latest)


@kernel(allocates=False)
def places_left(state: State, demand: Ints) -> int:
    """Return at most how many more operations the machines can end in time."""
    places = 0
    for machine in range(len(demand)):
        takers, each = demand[machine, TAKERS], demand[machine, NEXT_LIGHTEST]
        if takers:
            room = demand[machine, LATEST] - machine_free(state, machine)
            more = max(0, room - demand[machine, LIGHTEST]) // each if each else takers
            places += min(takers, 1 + more)
    return places


@kernel(allocates=False)
def sort_levels(problem: Problem, state: State, pool: int, demand: Ints, levels: Ints) -> int:
    """Note when the pool's useful machines come free, earliest first. Return their number."""
    count = 0
    for machine in problem.lists[span(problem, POOL_MACHINES, pool)]:
        if demand[machine, TAKERS]:
            level, position = machine_free(state, machine), count
            while position and levels[position - 1] > level:
                levels[position] = levels[position - 1]
                position -= 1
            levels[position] = level
            count += 1
    return count


@kernel(allocates=False)
def pool_lateness(problem: Problem, state: State, pool: int, work: Ints, levels: Ints) -> int:
    """Pour a pool's work over its machines, most urgent first, and return the worst lateness."""
    lateness, head, bare_work, volume, filled = -NEVER, NEVER, 0, levels[0], 1
    for operation in problem.lists[span(problem, POOL_OPERATIONS, pool)]:
        if state.ready[operation] < 0:
            continue
        volume += work[operation]
        while filled < len(levels) and volume > filled * levels[filled]:
            volume += levels[filled]
            filled += 1
        # Setups may run before the first part is ready, so they do not count from the head.
        head = min(head, state.ready[operation])
        bare_work += problem.operations[operation, columns.SHORTEST]
        end = max(-(-volume // filled), head - (-bare_work // len(levels)))
        lateness = max(lateness, end + problem.operations[operation, columns.TAIL])
    return lateness

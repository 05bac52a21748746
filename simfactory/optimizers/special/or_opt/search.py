"""Builds the matrices, and hands them to the search that fits the objective."""

from functools import partial

import numpy as np

from simfactory.analysis.metrics.objectives import in_units
from simfactory.compiled.rng import new_rng
from simfactory.model.shop import Shop
from simfactory.model.trace import Ints
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.special.no_wait.goal import TOTAL, Goal, goal_of, value_of
from simfactory.optimizers.special.no_wait.line import Line, starts_after
from simfactory.optimizers.special.or_opt.assignment import Matching, match_rows
from simfactory.optimizers.special.or_opt.incumbent import BestOrder
from simfactory.optimizers.special.or_opt.matrices import matrices_of, tour_length, widen
from simfactory.optimizers.special.or_opt.parameters import Parameters
from simfactory.optimizers.special.or_opt.sequence import Timing, anneal, new_chain
from simfactory.optimizers.special.or_opt.shortest import ShortestTour
from simfactory.optimizers.special.or_opt.timed import TimedSearch
from simfactory.optimizers.special.or_opt.tour import kick_and_descend, new_walk


def search(
    shop: Shop, line: Line, request: Request, parameters: Parameters, bound: int
) -> BestOrder | None:
    """Return the best order that is found, or None if there is no time even for the matrices."""
    objective, budget = request.objective, request.budget
    with budget.compiling():
        _compile_shared()
    if (matrices := matrices_of(shop, line, budget)) is None:
        return None
    delays, setups = matrices
    timing = Timing(delays, line.release, goal_of(shop, line, objective))
    lengths = setups if objective == "total_setup" else None
    if objective == "makespan" and line.release.max() <= delays[-1].min():
        # No job can wait for its release once the first has started.
        lengths = delays
    first, *others = _first_orders(shop, timing, request)
    value = partial(_timed_value, timing) if lengths is None else partial(tour_length, lengths)
    incumbent = BestOrder(first, value, partial(in_units, shop, objective), budget, bound)
    for order in others:
        incumbent.offer_order(order, "rule")
    if len(first) <= 2:
        incumbent.offer_order(first[::-1], "enumeration")
        incumbent.raise_bound(incumbent.value, "enumeration")
    if incumbent.is_over:
        return incumbent
    with budget.compiling():
        _compile_search(is_timed=lengths is None)
    if lengths is None:
        timed = TimedSearch(timing, incumbent, request, parameters.neighbours)
        timed.run(prove=parameters.prove, jobs_only_delay=setups is None)
    else:
        ShortestTour(lengths, incumbent, request, parameters.neighbours).run(prove=parameters.prove)
    return incumbent


def _timed_value(timing: Timing, order: Ints) -> int:
    delays = timing.delays[np.append(-1, order[:-1]), order]
    return value_of(timing.goal, order, starts_after(delays, timing.release[order]))


def _first_orders(shop: Shop, timing: Timing, request: Request) -> list[Ints]:
    priorities = [timing.release[:-1], timing.goal.latest[:-1]]
    if request.incumbent:
        row = np.argsort(request.incumbent.order)
        priorities.append(row[[job.operations.start for job in shop.jobs]])
    return [priority.argsort(kind="stable") for priority in priorities]


def _compile_shared() -> None:
    table, row = np.zeros((3, 3), np.int64), np.zeros(3, np.int64)
    widen(table, table, table)
    match_rows(table, Matching(row, row, row), 0, 0)


def _compile_search(*, is_timed: bool) -> None:
    table, nodes = np.zeros((3, 3), np.int64), np.arange(3)
    if is_timed:
        timing = Timing(table, nodes, Goal(TOTAL, nodes, nodes))
        anneal(timing, new_chain(timing, table, nodes[:-1], new_rng(0)), 0, 0)
    else:
        kick_and_descend(new_walk(table, table, nodes, new_rng(0)), 0, 0)

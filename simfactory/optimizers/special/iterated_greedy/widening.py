"""Gives the walks of a serial line their start, from ever wider beams."""

from collections.abc import Callable
from functools import partial

from simfactory.model.shop import NEVER, Shop
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.iterated_greedy.beam import (
    Outcome,
    ends_of,
    search_beam,
    widest_beam,
)
from simfactory.optimizers.special.iterated_greedy.prices import new_prices, prices_of
from simfactory.optimizers.special.iterated_greedy.serial import Serial
from simfactory.optimizers.special.iterated_greedy.team import Team

# How much idle time counts in ranking nodes. No weight suits every line, so each width tries all.
_IDLE_WEIGHTS = {"makespan": (0.3, 3.0, 0.1, 1.0), "total_completion": (1.2, 0.8)}
_FITTING_WEIGHTS = {
    "makespan": (1.0, 2.0),
    "total_completion": (0.8, 1.1),
    "total_tardiness": (0.8, 1.1),
}
USUAL_SHARES = {"makespan": 0.3, "total_completion": 0.8, "total_tardiness": 0.4}
_GROWTH = 4
_WALK_BEFORE_TARDINESS = 0.15
# Where few jobs are late, prices guide badly. Beams that trail the walks so far are given up.
_FAIR_WIDTH, _FAR_BEHIND = 64, 1.25
_MOST_JOBS = 30_000
# On a longer line only a few narrow beams would run, too few for the prices to settle.
_MOST_PRICED_JOBS = 1000
_MOST_SETUPS = 4_000_000
# Where iterations are counted, a beam one node wide counts as this many.
_ITERATIONS_PER_WIDTH = 0.2


def suits_beam(line: Serial, objective: str) -> bool:
    most_jobs = _MOST_PRICED_JOBS if _needs_prices(line, objective) else _MOST_JOBS
    setups = len(line.setup) * line.time.size if fits_profiles(line, objective) else 0
    return objective in USUAL_SHARES and len(line.time) <= most_jobs and setups <= _MOST_SETUPS


def fits_profiles(line: Serial, objective: str) -> bool:
    return not (line.is_plain and objective in _IDLE_WEIGHTS)


def _needs_prices(line: Serial, objective: str) -> bool:
    return fits_profiles(line, objective) and objective != "makespan"


def load_kernels(line: Serial, objective: str) -> None:
    prices = new_prices(len(line.time), 1) if _needs_prices(line, objective) else None
    # A beam that stops before its second level has called every kernel.
    search_beam(line, objective, 1, line.horizon + 1, 1.0, iter([True, False]).__next__, prices)


def widen(team: Team, shop: Shop, line: Serial, request: Request, share: float) -> tuple[int, bool]:
    """Return the last width, and whether it proved that no order beats the team's best."""
    budget, objective = request.budget, request.objective
    weights = (_FITTING_WEIGHTS if fits_profiles(line, objective) else _IDLE_WEIGHTS)[objective]
    deadline, widest = budget.seconds * share, widest_beam(line, request.workers)
    if budget.iterations:
        affordable = share * budget.iterations / _ITERATIONS_PER_WIDTH / len(weights)
        widest, deadline = min(widest, int(affordable)), budget.seconds
    width, last_width = min(_GROWTH, widest), 0
    if objective == "total_tardiness":
        # Which jobs are late must be about right before the first prices are set.
        team.run_until(share * _WALK_BEFORE_TARDINESS)
    orders, known, prices = [team.leader.walk.best.copy()], [], None
    while width > last_width and not team.is_done and budget.elapsed < deadline:
        began, last_width = budget.elapsed, width
        if _needs_prices(line, objective):
            known += [(order, ends_of(line, order)) for order in orders]
            prices = prices_of(shop, line, objective, known)
        beam, found = partial(search_beam, line, objective, width, prices=prices), []
        for first in range(0, len(weights), request.workers):
            batch = weights[first : first + request.workers]
            found += _run_beams(team, beam, request, batch, deadline)
            if any(outcome.is_exhaustive for outcome, _ in found):
                return width, True
        orders = [outcome.order for outcome, _ in found if outcome.order is not None]
        is_far = all(value > _FAR_BEHIND * team.leader.value for _, value in found)
        if prices and width >= _FAIR_WIDTH and is_far:
            break
        growth = float(_GROWTH)
        if not budget.iterations:
            affordable = 0.9 * (deadline - budget.elapsed) / max(budget.elapsed - began, 1e-6)
            # One last, wider beam is worth more than two that fall short of it.
            growth = affordable if affordable < 3 * _GROWTH else _GROWTH
        width = min(widest, int(width * growth))
    return last_width, False


def _run_beams(
    team: Team,
    beam: Callable[[int, float, Callable[[], bool]], Outcome],
    request: Request,
    weights: tuple[float, ...],
    deadline: float,
) -> list[tuple[Outcome, int]]:
    """Return what each beam found, with its value."""
    budget, ceiling = request.budget, team.leader.value
    outcomes: dict[float, Outcome] = {}

    def work(weight: float) -> None:
        def goes_on() -> bool:
            if weight == weights[0]:
                team.report()
            return budget.remaining > 0 and budget.elapsed < deadline

        outcomes[weight] = beam(ceiling, weight, goes_on)

    with side_by_side(work, weights) as run_round:
        run_round()
    found = []
    for walker, weight in zip(team.walkers, weights, strict=False):
        value = NEVER
        if (order := outcomes[weight].order) is not None:
            value = walker.take_up(order)
            walker.take_up(walker.walk.best)
        found.append((outcomes[weight], value))
    team.report()
    return found

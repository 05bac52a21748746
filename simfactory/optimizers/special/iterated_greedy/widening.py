"""Gives the walks of a plain serial line their start, from ever wider beams."""

from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.threads import side_by_side
from simfactory.optimizers.special.iterated_greedy.beam import Outcome, search_beam, widest_beam
from simfactory.optimizers.special.iterated_greedy.serial import Serial
from simfactory.optimizers.special.iterated_greedy.team import Team

# How much idle time counts in ranking nodes. No weight suits every line, so each width tries all.
_IDLE_WEIGHTS = {"makespan": (0.3, 3.0, 0.1, 1.0), "total_completion": (1.2, 0.8)}
USUAL_SHARES = {"makespan": 0.3, "total_completion": 0.8}
_GROWTH = 4
_MOST_JOBS = 30_000
# Where iterations are counted, a beam one node wide counts as this many.
_ITERATIONS_PER_WIDTH = 0.2


def suits_beam(line: Serial, objective: str) -> bool:
    is_plain = not (line.has_setups or line.has_stores or line.release.any())
    return is_plain and objective in _IDLE_WEIGHTS and len(line.time) <= _MOST_JOBS


def widen(team: Team, line: Serial, request: Request, share: float) -> tuple[int, bool]:
    """Return the last width, and whether it proved that no order beats the team's best."""
    budget, weights = request.budget, _IDLE_WEIGHTS[request.objective]
    deadline, widest = budget.seconds * share, widest_beam(line, request.workers)
    if budget.iterations:
        affordable = share * budget.iterations / _ITERATIONS_PER_WIDTH / len(weights)
        widest, deadline = min(widest, int(affordable)), budget.seconds
    width, last_width = min(_GROWTH, widest), 0
    while width > last_width and not team.is_done and budget.elapsed < deadline:
        began, last_width = budget.elapsed, width
        for first in range(0, len(weights), request.workers):
            batch = weights[first : first + request.workers]
            if _run_beams(team, line, request, width, batch, deadline):
                return width, True
        growth = float(_GROWTH)
        if not budget.iterations:
            affordable = 0.9 * (deadline - budget.elapsed) / max(budget.elapsed - began, 1e-6)
            # One last, wider beam is worth more than two that fall short of it.
            growth = affordable if affordable < 3 * _GROWTH else _GROWTH
        width = min(widest, int(width * growth))
    return last_width, False


def _run_beams(
    team: Team,
    line: Serial,
    request: Request,
    width: int,
    weights: tuple[float, ...],
    deadline: float,
) -> bool:
    budget, ceiling = request.budget, team.leader.value
    outcomes: dict[float, Outcome] = {}

    def work(weight: float) -> None:
        def goes_on() -> bool:
            if weight == weights[0]:
                team.report()
            return budget.remaining > 0 and budget.elapsed < deadline

        outcomes[weight] = search_beam(line, request.objective, width, ceiling, weight, goes_on)

    with side_by_side(work, weights) as run_round:
        run_round()
    for walker, weight in zip(team.walkers, weights, strict=False):
        if (order := outcomes[weight].order) is not None:
            walker.take_up(order)
            walker.take_up(walker.walk.best)
    team.report()
    return any(outcome.is_exhaustive for outcome in outcomes.values())

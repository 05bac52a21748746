"""Mends missed pins one at a time, earliest first, by annealing a short window around each.

A sweep would give that spot only its share of the moves. And with other pins missed further on,
the marginal costs beyond a window would be so high as to outweigh the pin inside it.
"""

import numpy as np

from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.layout import Solution
from simfactory.optimizers.general.annealing.objective import BROKEN_BLOCK
from simfactory.optimizers.general.annealing.worker import ScoreKey, Worker

WINDOWS = (15, 15, 30, 30, 60, 120)
MOVES_PER_POSITION = 20
_ACCEPTANCE = 0.1
_LOSS_PER_PIN = 0.01  # The share of the objective that mending one is expected to cost.
_MOST_MARGINAL = 5.0  # In what a job's delay costs.


def promise(worker: Worker, score: ScoreKey) -> ScoreKey:
    """Rank a dispatching pass by what it may be worth once mended, for the tuning of the rule.

    The rule that misses the fewest pins may do so by leaving the plant half empty.
    """
    mean_time, (violation, value, _) = worker.problem.model.facts.mean_time, score
    missed = violation / (BROKEN_BLOCK * mean_time)
    return value + _LOSS_PER_PIN * missed * (abs(value) + mean_time), violation, value


def missed_by(worker: Worker) -> Ints:
    """Time the solution, and return by how much each operation is late for a pin."""
    worker.open()
    steps, times = worker.problem.model.steps, worker.run.times
    own = np.where(steps["pin"] == NOTHING, 0, times["start"][:-1] - steps["pin"])
    late: Ints = np.maximum(own, times["end"][:-1] - steps["latest_end"])
    return late


def mend(worker: Worker, size: int) -> float:
    """Anneal around the first missed pin, and return how far the pins up to there are then off.

    The solution stays as it was if that is further than before.
    """
    problem, run, chain = worker.problem, worker.run, worker.chain
    mean_time, before = problem.model.facts.mean_time, missed_by(worker)
    position = run.position[problem.model.steps["leader"]]
    spot = int(position[before > 0].min())
    last = min(spot + size // 2, len(run.order))
    kept, hottest = Solution(*map(np.copy, worker.solution)), chain.control.max_temperature

    def distance(missed: Ints) -> float:
        return float((missed + mean_time * (missed > 0))[position < last].sum())

    worker.open(max(spot - size, 0), last)
    costs = chain.boundaries["marginal_cost"]
    costs[:] = np.minimum(costs, _MOST_MARGINAL * problem.delay_cost)
    chain.control.crew_cost = min(chain.control.crew_cost, problem.delay_cost)
    chain.control.temperature = chain.control.max_temperature = problem.delay_cost * mean_time
    worker.anneal(MOVES_PER_POSITION * size, _ACCEPTANCE)
    chain.control.max_temperature = hottest
    if (after := distance(missed_by(worker))) > distance(before):
        worker.take(kept)
    return min(after, distance(before))

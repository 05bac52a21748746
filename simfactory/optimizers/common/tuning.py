"""The weights of a dispatching pass, and their differential evolution."""

import math
import random
from collections.abc import Sequence

Weights = dict[str, float]

PARENTS = 5
"""So many of the best weights are kept to breed from."""
LONGEST_QUEUE = 150
"""About so many offers to a machine are allowed, which bounds the work of a choice."""

USUAL: Weights = {
    "idle": 7.0,
    "setup": 3.0,
    "shared_setup": 4.0,
    "extra_time": 4.0,
    "slack": 0.13,
    "lateness": 0.007,
    "tardy": 0.0,
    "flow_factor": 1.7,
    "job_ratio": 0.8,
    "step_ratio": 0.35,
}
_FOR_A_MAXIMUM: Weights = {"idle": 3.0, "setup": 1.5, "job_ratio": 0.01, "step_ratio": 0.01}
_BY_OBJECTIVE: dict[str, Weights] = {
    "makespan": _FOR_A_MAXIMUM | {"lateness": 0.05},
    "max_lateness": _FOR_A_MAXIMUM | {"lateness": 0.08, "slack": 0.08},
    "total_completion": {"lateness": 0.0},
    "tardy_jobs": {"tardy": 40.0, "lateness": 0.0},
    "total_setup": {"setup": 100.0},
}
_HEAVIEST = 1e6


class IndexWeights:
    """The weights that the passes' indices share. Times are taken in mean operation times."""

    wip_limit: float
    idle: float  # The time for which the machine would wait for the part.
    setup: float
    shared_setup: float  # The setup, divided by the operations on offer that could share it.
    extra_time: float  # By which the machine is slower than the operation's fastest.
    slack: float
    lateness: float
    tardy: float  # 1 for a job that can no longer be on time.
    flow_factor: float  # No weight: the remaining work is expected to take this multiple of it.
    job_ratio: float  # The logarithm of the job's remaining work over its weight.
    step_ratio: float  # The same for the operation's work.


def usual_weights(objective: str) -> Weights:
    """Return a first guess at the `IndexWeights`, but for ``wip_limit``."""
    return USUAL | _BY_OBJECTIVE.get(objective, {})


def offspring(parents: Sequence[Weights], rng: random.Random) -> Weights:
    """Return good weights, moved away from worse ones and mutated. The best parent comes first."""
    better, worse = sorted(rng.randrange(len(parents)) for _ in range(2))
    spread, step = rng.choice((0.2, 0.6, 1.5)), rng.uniform(-0.5, 0.8)
    child = {}
    for name, weight in parents[better].items():
        weight *= (weight / parents[worse][name]) ** step if weight else 0
        weight *= math.exp(rng.gauss(0, spread)) if rng.random() < 0.3 else 1
        child[name] = weight and min(max(weight, 1 / _HEAVIEST), _HEAVIEST)
    return child

"""Differential evolution of the positive weights of a dispatching rule."""

import math
import random
from collections.abc import Sequence

Weights = dict[str, float]

_HEAVIEST = 1e6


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

"""Means, quantiles and 95% confidence intervals from replications."""

import math
from typing import NamedTuple

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.trace import Ints

QUANTILES = {"p05": 0.05, "p10": 0.1, "p50": 0.5, "p90": 0.9, "p95": 0.95}

UPPER_TAIL = 0.975
_NORMAL_POINT = 1.959963984540054


class Interval(NamedTuple):
    low: float
    high: float


class Estimate(NamedTuple):
    """None where there are too few replications to tell."""

    mean: float | None
    interval: Interval | None
    quantiles: dict[str, float] | None


def ratio(part: Floats | Ints, whole: Floats | Ints, otherwise: float = np.nan) -> Floats:
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise)


def estimate(samples: Floats) -> Estimate:
    """Estimate from the samples that are not NaN. The interval is Student's, for the mean."""
    values = samples[~np.isnan(samples)]
    if not len(values):
        return Estimate(None, None, None)
    # Measured from the first value, equal samples give that very value and no spread.
    offsets = values - values[0]
    mean = float(values[0] + offsets.mean())
    points = np.quantile(values, list(QUANTILES.values())).tolist()
    quantiles = dict(zip(QUANTILES, points, strict=True))
    if len(values) == 1:
        return Estimate(mean, None, quantiles)

    from scipy.special import stdtrit

    margin = float(stdtrit(len(values) - 1, UPPER_TAIL) * offsets.std(ddof=1))
    margin /= math.sqrt(len(values))
    return Estimate(mean, Interval(mean - margin, mean + margin), quantiles)


def wilson_interval(successes: Ints, trials: int) -> tuple[Floats, Floats]:
    """Return bounds on probabilities that stay sensible at no successes and at all."""
    weight = _NORMAL_POINT**2
    centre = (successes + weight / 2) / (trials + weight)
    spread = np.sqrt(successes * (trials - successes) / trials + weight / 4)
    margin = _NORMAL_POINT * spread / (trials + weight)
    low, high = centre - margin, centre + margin
    return np.where(successes == 0, 0.0, low), np.where(successes == trials, 1.0, high)

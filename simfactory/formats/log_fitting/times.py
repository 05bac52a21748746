"""Fits a distribution to the times of an operation, and finds whether they grow with the lot.

A lot's time is taken to be a random factor times its size, ``1 - share + share * quantity / mean
quantity``. A scenario can state just that, because one draw decides both the fixed part of a time
and the part for each unit.
"""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from simfactory.model.distribution import Distribution, Duration, Floats
from simfactory.model.lot import LotTime
from simfactory.model.time import Exact, rounded

FEWEST = 10
"""Fewer times than this cannot tell one family from another."""

_FEWEST_FOR_BOUNDS = 30  # A smaller sample is no evidence that times have an upper limit.
_REJECTED_BELOW = 0.01
_MOST_VALUES = 40  # Every operation of the scenario repeats an empirical distribution's values.
_CONSTANT_WITHIN = 1e-4
_UNSCALED = ("shape", "weights")


class TimeFit(NamedTuple):
    family: str
    time: Duration | LotTime
    distance: float | None = None
    """Kolmogorov-Smirnov's, between the sample and the best family, as is the p-value."""
    p_value: float | None = None
    note: str = ""


class _Candidate(NamedTuple):
    family: str
    parameters: dict[str, Any]
    law: Any
    """The same distribution as scipy has it."""


def fit_times(times: Floats, quantities: Floats) -> TimeFit:
    """Return the family and the growth with quantity that have the best BIC, or a fallback."""
    note = "too few" if len(times) < FEWEST else ""
    if np.ptp(times) == 0:
        return TimeFit("constant", rounded(float(times[0])), note=note)
    if note:
        return TimeFit("empirical", _duration("empirical", _observed(times), 1), note=note)
    # A time of 0 was too short for the log's clock, and most families give it no likelihood.
    positive = np.maximum(times, times[times > 0].min() / np.where(times > 0, 1, 2))
    relative = quantities / quantities.mean()
    ranked = []
    for share in _shares(positive, relative):
        sizes = 1 - share + share * relative
        factors = positive / sizes
        if times.all() and np.ptp(factors) < _CONSTANT_WITHIN * factors.mean():
            constant = {"mean": factors.mean()}
            return TimeFit("constant", _lot_time("constant", constant, share, quantities))
        for candidate in _candidates(factors):
            # Dividing by the sizes changes the density, which the second sum undoes.
            likelihood = candidate.law.logpdf(factors).sum() - np.log(sizes).sum()
            count = len(candidate.parameters) + (0 < share < 1)
            if np.isfinite(likelihood):
                ranked.append((count * math.log(len(times)) - 2 * likelihood, share, candidate))
    _, share, (family, parameters, law) = min(ranked, key=lambda entry: entry[0])
    sizes = 1 - share + share * relative
    # The likeliest parameters can miss the mean, and the load of a machine depends on that alone.
    scale = times.sum() / sizes.sum() / law.mean()
    test = stats.kstest(times / sizes / scale, law.cdf)
    if test.pvalue < _REJECTED_BELOW:
        # The family vouched for the growth. Without it, growth must draw most times together.
        if _spread(positive / sizes) >= _spread(positive):
            share, sizes = 0, np.ones(len(times))
        note, scale = f"{family} rejected", times.sum() / sizes.sum() / (times / sizes).mean()
        family, parameters = "empirical", _observed(times / sizes)
    time = _lot_time(family, _scaled(parameters, scale), share, quantities)
    return TimeFit(family, time, float(test.statistic), float(test.pvalue), note)


def _spread(times: Floats) -> float:
    return float(stats.median_abs_deviation(np.log(times)))


def _shares(times: Floats, relative: Floats) -> list[float]:
    """Return the shares of a time that may depend on quantity: none, all, and the likeliest."""
    if np.ptp(relative) == 0:
        return [0]

    def deviance(share: float) -> float:
        """That of a gamma regression, in which the spread grows with the mean."""
        sizes = 1 - share + share * relative
        return float(np.log((times / sizes).mean()) + np.log(sizes).mean())

    best = optimize.minimize_scalar(deviance, bounds=(0, 1), options={"xatol": 1e-9}).x
    return [0, 1, float(best)]


def _candidates(sample: Floats) -> Iterator[_Candidate]:
    """Yield each family that a scenario can have, with the parameters that suit the sample."""
    mean, sd = sample.mean(), sample.std()
    yield _Candidate("exponential", {"mean": mean}, stats.expon(scale=mean))
    if sd < _CONSTANT_WITHIN * mean / 100:
        return
    law = stats.lognorm(*stats.lognorm.fit(sample, floc=0))
    yield _Candidate("lognormal", {"mean": law.mean(), "sd": law.std()}, law)
    shape, _, scale = stats.gamma.fit(sample, floc=0)
    yield _Candidate("gamma", {"shape": shape, "scale": scale}, stats.gamma(shape, scale=scale))
    shape, _, scale = stats.weibull_min.fit(sample / mean, floc=0)
    if shape >= 0.1:
        law = stats.weibull_min(shape, scale=scale * mean)
        yield _Candidate("weibull", {"shape": shape, "scale": scale * mean}, law)
    # A scenario's normal is cut off at 0, which changes nothing this far from it.
    if mean > 3 * sd:
        yield _Candidate("normal", {"mean": mean, "sd": sd}, stats.norm(mean, sd))
    # Fitting a triangle is slow, and none has a skewness beyond 0.57.
    if len(sample) >= _FEWEST_FOR_BOUNDS and abs(stats.skew(sample)) < 0.9:
        yield from _bounded_candidates(sample)


def _bounded_candidates(sample: Floats) -> Iterator[_Candidate]:
    # The true ends lie beyond the sample's, by about one gap between its values.
    gap = np.ptp(sample) / (len(sample) - 1)
    low, high = max(sample.min() - gap, 0), sample.max() + gap
    yield _Candidate("uniform", {"low": low, "high": high}, stats.uniform(low, high - low))
    peak = np.clip((3 * sample.mean() - 2 * low - high) / (high - low), 0.05, 0.95)
    peak, low, width = stats.triang.fit(sample, peak, loc=low, scale=high - low)
    low, mode, high = max(low, 0), max(low + peak * width, 0), low + width
    law = stats.triang((mode - low) / (high - low), low, high - low)
    yield _Candidate("triangular", {"low": low, "mode": mode, "high": high}, law)


def _observed(sample: Floats) -> dict[str, Any]:
    """Return a sample's values, or the means of its equal parts if there are many."""
    values, weights = np.unique(sample, return_counts=True)
    if len(values) > _MOST_VALUES:
        parts = np.array_split(np.sort(sample), _MOST_VALUES)
        values, weights = np.array([p.mean() for p in parts]), np.array([len(p) for p in parts])
    return {"values": values} | ({"weights": weights} if np.ptp(weights) else {})


def _scaled(parameters: dict[str, Any], factor: float) -> dict[str, Any]:
    return {key: value * (1 if key in _UNSCALED else factor) for key, value in parameters.items()}


def _lot_time(
    family: str, parameters: dict[str, Any], share: float, quantities: Floats
) -> Duration | LotTime:
    fixed = _duration(family, parameters, 1 - share) if share < 1 else 0
    if share == 0:
        return fixed
    return LotTime(fixed=fixed, per_unit=_duration(family, parameters, share / quantities.mean()))


def _duration(family: str, parameters: dict[str, Any], factor: float) -> Duration:
    short = {
        key: [*map(int if key == "weights" else _short, value)] if np.ndim(value) else _short(value)
        for key, value in _scaled(parameters, factor).items()
    }
    mean: Any = short.get("mean")
    return mean if family == "constant" else Distribution(family, **short)


def _short(number: float) -> Exact:
    """No fit is good for more than four digits."""
    return rounded(float(f"{number:.4g}"))

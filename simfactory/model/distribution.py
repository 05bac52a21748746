"""Random durations: their parameters, their planned value and their quantiles."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from simfactory.model import frozen
from simfactory.model.errors import suggestion
from simfactory.model.time import MAX_DECIMALS, MAX_MAGNITUDE, Exact, Number, exact, rounded

Floats = NDArray[np.float64]


@dataclass(frozen=True, init=False, slots=True)
class Distribution:
    """A random duration, such as ``Distribution("triangular", low=2, mode=3, high=7)``."""

    name: str
    parameters: Mapping[str, Any]

    def __init__(self, name: str, /, **parameters: object) -> None:
        lists = frozen.tuple_of(frozen.number)
        converted = {
            key: lists(value) if key in _LIST_PARAMETERS else frozen.number(value)
            for key, value in parameters.items()
        }
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "parameters", frozen.FrozenDict(converted))

    @property
    def planned(self) -> Exact:
        """The mean. One with no short decimal form keeps three decimals, or three digits."""
        mean = FAMILIES[self.name].mean(**self.parameters)
        if isinstance(mean, float) or 10**MAX_DECIMALS % mean.denominator:
            return rounded(mean, 3)
        return exact(mean)

    def quantile(self, shares: Floats) -> Floats:
        """Return the durations below which the given shares of all draws fall."""
        as_floats = {key: np.asarray(value, float) for key, value in self.parameters.items()}
        return FAMILIES[self.name].quantile(shares, **as_floats)

    def faults(self) -> Iterator[str]:
        family = FAMILIES.get(self.name) if isinstance(self.name, str) else None
        if family is None:
            yield f"unknown distribution {self.name!r}; {suggestion(self.name, FAMILIES)}"
            return
        if not set(family.required) <= set(self.parameters) <= {*family.required, *family.optional}:
            yield (
                f"the {self.name} distribution takes {', '.join(family.required)};"
                f" found {', '.join(self.parameters) or 'no parameters'}"
            )
            return
        for key, value in self.parameters.items():
            for item in value if isinstance(value, tuple) else (value,):
                if not isinstance(item, int | Fraction) or isinstance(item, bool) or item < 0:
                    yield f"{key} of the {self.name} distribution is {item}; expected 0 or more"
                    return
        found = ", ".join(f"{key} {_show(value)}" for key, value in self.parameters.items())
        if not family.holds(**self.parameters):
            yield f"the {self.name} distribution needs {family.condition}; found {found}"
        elif family.mean(**self.parameters) > MAX_MAGNITUDE:
            yield f"the {self.name} distribution with {found} has a mean above {MAX_MAGNITUDE:,}"


Duration = Number | Distribution


class RandomSum(NamedTuple):
    """A constant plus multiples of distributions, as the time of a lot is.

    One draw decides all terms: a lot that runs slowly does so in each of its parts and units.
    """

    constant: float
    terms: tuple[tuple[float, Distribution], ...]

    def quantile(self, shares: Floats) -> Floats:
        drawn = sum(factor * each.quantile(shares) for factor, each in self.terms)
        return np.asarray(np.maximum(self.constant + drawn, 0))


RandomTime = Distribution | RandomSum


def random_sum(terms: Iterable[tuple[Exact, Duration]]) -> RandomTime | None:
    """Return the sum of each factor times its duration, or None if none of them is random."""
    listed = list(terms)
    random = tuple((float(f), time) for f, time in listed if isinstance(time, Distribution))
    if not random:
        return None
    constant = sum(f * exact(time) for f, time in listed if not isinstance(time, Distribution))
    is_plain = len(random) == 1 and random[0][0] == 1 and not constant
    return random[0][1] if is_plain else RandomSum(float(constant), random)


class DistributionRow:
    """Many random times side by side, drawn with one array operation for each family."""

    def __init__(self, times: Sequence[RandomTime]) -> None:
        sums = [t if isinstance(t, RandomSum) else RandomSum(0, ((1, t),)) for t in times]
        distributions = [each for one in sums for _, each in one.terms]
        self._has_sums = any(isinstance(time, RandomSum) for time in times)
        self._constants = np.array([one.constant for one in sums])
        self._factors = np.array([factor for one in sums for factor, _ in one.terms])
        self._counts = np.array([len(one.terms) for one in sums], np.int64)
        columns: dict[object, list[int]] = {}
        for column, each in enumerate(distributions):
            columns.setdefault(each if each.name == "empirical" else each.name, []).append(column)
        self._groups: list[tuple[NDArray[np.int64] | slice, Callable[[Floats], Floats]]] = []
        for group in columns.values():
            first = distributions[group[0]]
            quantile: Callable[[Floats], Floats] = first.quantile
            if first.name != "empirical":
                parameters = {
                    key: np.array([distributions[k].parameters[key] for k in group], float)
                    for key in first.parameters
                }
                quantile = partial(FAMILIES[first.name].quantile, **parameters)
            self._groups.append((np.array(group) if len(columns) > 1 else slice(None), quantile))

    def quantiles(self, shares: Floats) -> Floats:
        """``shares`` has a column for each random time."""
        if not self._has_sums:
            return self._terms(shares)
        terms = self._terms(np.repeat(shares, self._counts, axis=1)) * self._factors
        totals = np.add.reduceat(terms, self._counts.cumsum() - self._counts, axis=1)
        return np.asarray(np.maximum(self._constants + totals, 0))

    def _terms(self, shares: Floats) -> Floats:
        values = np.empty_like(shares)
        for columns, quantile in self._groups:
            values[:, columns] = quantile(shares[:, columns])
        return values


def duration(value: Any) -> Any:
    """Convert a constructor's argument; a mapping is a distribution as scenario files spell it."""
    if type(value) is int:
        return value
    if isinstance(value, Mapping) and "distribution" in value:
        parameters = {str(key): item for key, item in value.items() if key != "distribution"}
        return Distribution(value["distribution"], **parameters)
    return frozen.number(value)


def planned(value: Duration) -> Exact:
    """Return the length that a plan allows for a duration."""
    if isinstance(value, int | Fraction):
        return value
    return value.planned if isinstance(value, Distribution) else exact(value)


def _show(value: Any) -> str:
    return f"[{', '.join(map(_show, value))}]" if isinstance(value, tuple) else f"{float(value):g}"


def _triangular(shares: Floats, low: Floats, mode: Floats, high: Floats) -> Floats:
    rising = low + np.sqrt(shares * (high - low) * (mode - low))
    falling = high - np.sqrt((1 - shares) * (high - low) * (high - mode))
    return np.where(shares * (high - low) < mode - low, rising, falling)


def _normal_mean(mean: Exact, sd: Exact) -> Exact | float:
    if mean >= 6 * sd:
        return mean
    standard = NormalDist()
    return float(mean) + float(sd) * standard.pdf(float(mean / sd)) / standard.cdf(float(mean / sd))


def _normal(shares: Floats, mean: Floats, sd: Floats) -> Floats:
    from scipy.special import ndtr, ndtri

    below_zero = ndtr(-mean / np.where(sd > 0, sd, 1))
    return np.asarray(np.maximum(0, mean + sd * ndtri(below_zero + shares * (1 - below_zero))))


def _lognormal(shares: Floats, mean: Floats, sd: Floats) -> Floats:
    from scipy.special import ndtri

    variance = np.log1p((sd / mean) ** 2)
    return np.asarray(mean * np.exp(np.sqrt(variance) * ndtri(shares) - variance / 2))


def _gamma(shares: Floats, shape: Floats, scale: Floats) -> Floats:
    from scipy.special import gammaincinv

    return np.asarray(scale * gammaincinv(shape, shares))


def _empirical_mean(values: tuple[Exact, ...], weights: tuple[Exact, ...] = ()) -> Fraction:
    weights = weights or (1,) * len(values)
    return Fraction(sum(v * w for v, w in zip(values, weights, strict=True))) / sum(weights)


def _empirical(shares: Floats, values: Floats, weights: Floats | None = None) -> Floats:
    order = np.argsort(values)
    cumulative = np.cumsum(np.ones(len(values)) if weights is None else weights[order])
    picks = np.searchsorted(cumulative[:-1], shares * cumulative[-1], "right")
    return np.asarray(values[order][picks])


class Family(NamedTuple):
    required: tuple[str, ...]
    mean: Callable[..., Exact | float]
    quantile: Callable[..., Floats]
    condition: str = ""
    holds: Callable[..., bool] = lambda **_: True
    optional: tuple[str, ...] = ()


_LIST_PARAMETERS = ("values", "weights")

FAMILIES = {
    "uniform": Family(
        ("low", "high"),
        lambda low, high: Fraction(low + high, 2),
        lambda shares, low, high: low + shares * (high - low),
        "low <= high",
        lambda low, high: low <= high,
    ),
    "triangular": Family(
        ("low", "mode", "high"),
        lambda low, mode, high: Fraction(low + mode + high, 3),
        _triangular,
        "low <= mode <= high",
        lambda low, mode, high: low <= mode <= high,
    ),
    "normal": Family(("mean", "sd"), _normal_mean, _normal),
    "lognormal": Family(
        ("mean", "sd"), lambda mean, sd: mean, _lognormal, "mean > 0", lambda mean, sd: mean > 0
    ),
    "exponential": Family(
        ("mean",), lambda mean: mean, lambda shares, mean: -mean * np.log1p(-shares)
    ),
    "gamma": Family(
        ("shape", "scale"),
        lambda shape, scale: shape * scale,
        _gamma,
        "shape > 0",
        lambda shape, scale: shape > 0,
    ),
    "weibull": Family(
        ("shape", "scale"),
        lambda shape, scale: scale if shape == 1 else float(scale) * math.gamma(1 + 1 / shape),
        lambda shares, shape, scale: scale * (-np.log1p(-shares)) ** (1 / shape),
        "shape >= 0.1",
        lambda shape, scale: shape >= Fraction(1, 10),
    ),
    "empirical": Family(
        ("values",),
        _empirical_mean,
        _empirical,
        "some values, and one weight for each if any, not all 0",
        lambda values, weights=None: (
            bool(values) and (weights is None or (len(weights) == len(values) and any(weights)))
        ),
        optional=("weights",),
    ),
}

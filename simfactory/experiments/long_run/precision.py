"""How many replications make an interval as narrow as the user asks."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from simfactory.experiments import options
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.sampling import Sampling
from simfactory.model.errors import InputError

MOST_FOR_PRECISION = 1000

_FIRST = 10
# A few replications say little of the spread, so their word is not taken for more than this.
_MOST_GROWTH, _LEAST_GROWTH = 4, 1.1


class Precision(NamedTuple):
    metric: str
    share: float
    """The most that half the interval's width may be, as a share of the value."""
    most: int

    @classmethod
    def of(cls, given: float | Mapping[str, float], metric: str, sampling: Sampling) -> "Precision":
        """``given`` may name a metric, in place of ``metric``."""
        if isinstance(given, Mapping):
            if len(given) != 1:
                raise InputError(f"precision is {given!r}; expected one metric and its share")
            ((metric, given),) = given.items()
        if (most := sampling.replications or 1) == 1:
            raise InputError("with --precision, --replications is the most to run; give 2 or more")
        return cls(metric, options.share("precision", given), most)

    @property
    def first(self) -> int:
        return min(_FIRST, self.most)

    def is_met(self, value: float, margin: float) -> bool:
        return margin <= self.share * abs(value)

    def needed(self, done: int, value: float, margin: float) -> int:
        """Return how many replications to have run before the next look."""
        if self.is_met(value, margin) or math.isnan(margin):
            return done
        growth = (margin / (self.share * value)) ** 2 if value else math.inf
        return min(self.most, math.ceil(done * min(max(growth, _LEAST_GROWTH), _MOST_GROWTH)))

    def verdict(self, done: int, value: float, margin: float) -> str:
        after = f"After {done:,} replications, {self.metric}"
        if math.isnan(margin):
            return f"{after} has no interval, so --precision cannot be met."
        reached = f"{after} is known to within {margin / abs(value) if value else margin:.2%}"
        if self.is_met(value, margin):
            return f"{reached}."
        advice = "; --replications allows more" * (done >= self.most)
        return f"{reached}, not the {100 * self.share:g}% asked for{advice}."


def simulate_to(precision: Precision, simulate: Callable[[int], Outcome]) -> Outcome:
    """Repeat a study of runs that have no ``until``, with more replications each time."""
    count = precision.first
    while True:
        outcome = simulate(count)
        assert outcome.summary.risk
        estimates = outcome.summary.risk.estimates
        options.choice("metric for precision", precision.metric, estimates)
        mean, interval, _ = estimates[precision.metric]
        found = mean or 0, (interval.high - interval.low) / 2 if interval else math.nan
        if (needed := precision.needed(count, *found)) == count:
            summary = outcome.summary.noting(precision.verdict(count, *found))
            return replace(outcome, summary=summary)
        count = needed

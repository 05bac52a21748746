"""Draws each random time when it is needed, from the streams that `model.streams` describes."""

import math

import numpy as np

from simfactory.compiled.rng import scramble
from simfactory.compiled.routines import inlined, routine
from simfactory.engine.long_run.layout import LongRun, Lot, Term
from simfactory.model.distribution import FAMILIES
from simfactory.model.streams import ATTEMPT_STRIDE, COPY_STRIDE, GOLDEN

UNIFORM, TRIANGULAR, NORMAL, LOGNORMAL, EXPONENTIAL, GAMMA, WEIBULL = range(len(FAMILIES) - 1)
"""Positions in ``FAMILIES``. The last one, which has no name here, is the empirical."""

_LONGEST = 2.0**58


@inlined
def _stepped(key: int, count: int, stride: np.uint64) -> np.uint64:
    # The sums are meant to wrap around. Uncompiled, the operators would warn of that.
    word = np.uint64(np.int64(key))
    return np.uint64(np.add(word, np.multiply(np.uint64(count), stride)))


@inlined
def _uniform(word: np.uint64) -> float:
    return (float(scramble(np.multiply(word, GOLDEN)) >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def nth_share(key: int, count: int) -> float:
    """Return the next number of a machine's or a stream's own series."""
    return _uniform(_stepped(key, count, np.uint64(1)))


@inlined
def lot_share(run: LongRun, lot: Lot, step: int, purpose: int, attempt: int) -> float:
    own = np.add(_stepped(lot.key, lot.number, COPY_STRIDE), run.purposes[purpose])
    return _uniform(np.add(own, _stepped(run.steps[step].key, attempt, ATTEMPT_STRIDE)))


@routine
def _quantile(run: LongRun, term: Term, share: float) -> float:
    """The parameters are the family's own, in order. A normal's third is its share below 0."""
    family, first, second, third = term.family, term.first, term.second, term.third
    if family == UNIFORM:
        return first + share * (second - first)
    if family == EXPONENTIAL:
        return -first * math.log1p(-share)
    if family == TRIANGULAR:
        if share * (third - first) < second - first:
            return first + math.sqrt(share * (third - first) * (second - first))
        return third - math.sqrt((1 - share) * (third - first) * (third - second))
    if family == NORMAL:
        return float(max(0.0, first + second * run.normal_quantile(third + share * (1 - third), 0)))
    if family == LOGNORMAL:
        variance = math.log1p((second / first) ** 2)
        return first * math.exp(math.sqrt(variance) * run.normal_quantile(share, 0) - variance / 2)
    if family == GAMMA:
        return float(second * run.gamma_quantile(first, share, 0))
    if family == WEIBULL:
        return float(second * (-math.log1p(-share)) ** (1 / first))
    low, high = term.values_from, term.values_to - 1
    weight = share * run.values[high, 1]
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if run.values[middle, 1] <= weight else (low, middle)
    return float(run.values[low, 0])


@routine
def drawn(run: LongRun, row: int, share: float) -> int:
    time, total = run.times[row], 0.0
    if time.terms_from == time.terms_to:
        return time.planned
    for term in range(time.terms_from, time.terms_to):
        total += run.terms[term].factor * _quantile(run, run.terms[term], share)
    return int(
        np.rint(min(max(time.constant + total, 0.0) * run.counters.ticks_per_unit, _LONGEST))
    )


@inlined
def drawn_for(run: LongRun, row: int, lot: Lot, purpose: int) -> int:
    if run.times[row].terms_from == run.times[row].terms_to:
        return run.times[row].planned
    return drawn(run, row, lot_share(run, lot, lot.step, purpose, lot.attempt))


@routine
def scrapped(share: float, units: float, rate: float) -> float:
    """Return the binomial quantile. Counts far below the mean are too unlikely to add up."""
    mean = units * rate
    lost = float(max(0, int(mean - 10 * math.sqrt(mean * (1 - rate)) - 10)))
    ways = math.lgamma(units + 1) - math.lgamma(lost + 1) - math.lgamma(units - lost + 1)
    total = chance = math.exp(ways + lost * math.log(rate) + (units - lost) * math.log1p(-rate))
    while total < share and lost < units and (chance > 0 or lost < mean):
        chance *= (units - lost) / (lost + 1) * rate / (1 - rate)
        lost, total = lost + 1, total + chance
    return lost

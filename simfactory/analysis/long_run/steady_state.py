"""Finds where a run's start-up ends, and cuts the rest into batches that are nearly independent."""

from typing import NamedTuple

import numpy as np

from simfactory.analysis.long_run.figures import lot_figures
from simfactory.analysis.long_run.sums import Sums
from simfactory.model.distribution import Floats

_MSER_BATCH = 5

_BATCHES, _FEWEST_BATCHES = 20, 10
# So few batches say little of their correlation. It is measured on four times as many, each of
# which has about four times as much of it.
_FINER = 4
_MOST_CORRELATION = 0.2
_TOO_MUCH_CORRELATION = 0.4
_FEWEST_LOTS = 100


def mser5(series: Floats) -> int:
    """Return how many of the first values to drop, by the marginal standard error rule.

    It keeps the tail whose mean has the least standard error, among means of five values. At most
    half are dropped, since the error of a short tail is mostly chance.
    """
    count = len(series) // _MSER_BATCH
    means = series[: count * _MSER_BATCH].reshape(count, _MSER_BATCH).mean(axis=1)
    errors = [means[k:].var() / (count - k) for k in range(count // 2 + 1)] if count > 1 else [0]
    # Rounding must not decide between tails that are equally level.
    noise = 1e-18 * float(np.square(series).mean())
    return _MSER_BATCH * int(np.argmax(np.array(errors) <= min(errors) + noise))


class WarmUp(NamedTuple):
    periods: int
    is_settled: bool
    """False if the rule would drop as much as it may."""


def warm_up_of(periods: Sums, with_backlog: Floats) -> WarmUp:
    """Wait for both the lots in the system and the output, as a ``wip_limit`` fixes the first.

    ``with_backlog`` is 1 for the sources whose lots count while they wait outside.
    """
    present = periods.lot("in_plant").sum(axis=1) + periods.lot("outside") @ with_backlog
    dropped = max(mser5(periods.level(x)) for x in (present, periods.lot("completed").sum(axis=1)))
    most = len(periods) // _MSER_BATCH // 2 * _MSER_BATCH
    return WarmUp(dropped, not dropped or dropped < most)


class Batches(NamedTuple):
    sums: Sums
    is_long_enough: bool


def batches_of(periods: Sums) -> Batches:
    """Return twenty batches, or ten if twenty would be correlated."""
    plant = periods.of_plant()
    is_enough = plant.lot("completed").sum() >= _FEWEST_LOTS
    if _correlation(plant.batched(_FINER * _BATCHES)) < _MOST_CORRELATION:
        return Batches(periods.batched(_BATCHES), is_enough)
    is_enough &= _correlation(plant.batched(_FINER * _FEWEST_BATCHES)) < _TOO_MUCH_CORRELATION
    return Batches(periods.batched(_FEWEST_BATCHES), is_enough)


def _correlation(batches: Sums) -> float:
    """Return the highest lag-1 correlation among the figures that a queue's memory affects."""
    figures = lot_figures(batches, 1)
    # A backlog that only shrinks or only grows is a source that never runs out, and its lots' flow
    # times grow for ever. What happens in the plant may be steady all the same.
    backlog = np.diff(figures["mean_backlog"].samples[:, 0])
    is_saturated = backlog.any() and ((backlog <= 0).all() or (backlog >= 0).all())
    highest = 0.0
    for name in ("throughput", "mean_wip", *["mean_flow_time"] * (not is_saturated)):
        residuals = figures[name].residuals[:, 0]
        if (variance := residuals @ residuals) > 1e-18 * np.square(figures[name].part).sum():
            highest = max(highest, float(residuals[1:] @ residuals[:-1] / variance))
    return highest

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
_TOO_MUCH_CORRELATION = 0.3
_FEWEST_LOTS = 100
_PARTS_OF_A_REPLICATION = 8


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


def lots_present(periods: Sums, with_backlog: Floats) -> Floats:
    """``with_backlog`` is 1 for the sources whose lots count while they wait outside."""
    return periods.level(
        periods.lot("in_plant").sum(axis=1) + periods.lot("outside") @ with_backlog
    )


class WarmUp(NamedTuple):
    periods: int
    is_settled: bool
    """False if the rule would drop as much as it may."""


def warm_up_of(periods: Sums, with_backlog: Floats) -> WarmUp:
    """Wait for both the lots present and the output, as a ``wip_limit`` may fix the first.

    A plant that starts full looks steady at once, but its first lots with a flow time are the
    quick ones. So the output is of those that were begun in the run.
    """
    output = periods.level(periods.lot("timed").sum(axis=1))
    dropped = max(mser5(lots_present(periods, with_backlog)), mser5(output))
    most = len(periods) // _MSER_BATCH // 2 * _MSER_BATCH
    return WarmUp(dropped, not dropped or dropped < most)


class Batches(NamedTuple):
    sums: Sums
    is_long_enough: bool


def batches_of(periods: Sums) -> Batches:
    """Return twenty batches, or ten if twenty would be correlated."""
    plant = periods.of_plant()
    is_enough = plant.lot("completed").sum() >= _FEWEST_LOTS
    if (correlation := _correlation(plant.batched(_FINER * _BATCHES))) < _MOST_CORRELATION:
        return Batches(periods.batched(_BATCHES), is_enough)
    # The rhythm of a week's shifts is gone from longer batches, and a queue's memory is not.
    lasts = _correlation(plant.batched(_FINER * _FEWEST_BATCHES)) > _TOO_MUCH_CORRELATION / 3
    is_enough &= not (lasts and correlation > _TOO_MUCH_CORRELATION)
    return Batches(periods.batched(_FEWEST_BATCHES), is_enough)


def course_of(periods: Sums, with_backlog: Floats) -> Floats:
    """Return what `outlast_their_start` needs of one replication."""
    return lots_present(periods.batched(_PARTS_OF_A_REPLICATION), with_backlog)


def outlast_their_start(courses: Floats) -> bool:
    """Whether replications are long against the plant's memory. Each has a row.

    They are not if one that is fuller than the others in one part stays so in the next.
    """
    residuals = courses - courses.mean(axis=0)
    if (variance := np.square(residuals).sum()) <= 1e-18 * np.square(courses).sum():
        return True
    correlation = (residuals[:, 1:] * residuals[:, :-1]).sum() / variance
    return bool(correlation < _TOO_MUCH_CORRELATION + residuals.size**-0.5)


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

"""The figures of a long run. Each is a ratio of two sums, such as flow time over lots."""

import math
from typing import NamedTuple

import numpy as np

from simfactory.analysis.long_run.sums import Sums
from simfactory.analysis.metrics.estimates import UPPER_TAIL, ratio
from simfactory.model.distribution import Floats

LONG_RUN_METRICS = (
    *("throughput", "mean_flow_time", "mean_waiting", "mean_time_in_plant"),
    *("mean_wip", "mean_backlog", "on_time_share", "mean_tardiness", "yield", "long_wait_share"),
)
OTHER_FIGURES = ("flow_time_sd", "released", "completed", "overdue")
"""These have no interval."""
MACHINE_STATES = ("working", "setup", "blocked", "down", "maintenance", "off_shift")


class Ratio(NamedTuple):
    """Both sums have a row for each sample, and a column for each source or machine."""

    part: Floats
    whole: Floats
    most: float = math.inf
    least: float = 0
    """No interval reaches past these."""

    @property
    def samples(self) -> Floats:
        return ratio(self.part, self.whole)

    @property
    def value(self) -> Floats:
        """Pooled, so that a sample with more lots counts for more."""
        return ratio(self.part.sum(axis=0), self.whole.sum(axis=0))

    @property
    def residuals(self) -> Floats:
        """How far each sample's part lies from what its whole would let one expect."""
        return self.part - self.value * self.whole

    @property
    def margin(self) -> Floats:
        """Half the width of the 95% interval: Student's, for a ratio by the delta method."""
        if (count := len(self.part)) < 2:
            return self.value * np.nan

        from scipy.special import stdtrit

        error = self.residuals.std(axis=0, ddof=1) / math.sqrt(count)
        margin = ratio(stdtrit(count - 1, UPPER_TAIL) * error, self.whole.mean(axis=0))
        # Lots in only one sample leave no residual, which must not pass for certainty.
        return np.where(np.count_nonzero(self.whole, axis=0) > 1, margin, np.nan)

    @property
    def interval(self) -> tuple[Floats, Floats]:
        value, margin = self.value, self.margin
        return np.maximum(value - margin, self.least), np.minimum(value + margin, self.most)


def lot_figures(sums: Sums, ticks_per_unit: int) -> dict[str, Ratio]:
    """Return `LONG_RUN_METRICS`. A lot that is overdue and unfinished at the end counts as late."""
    lot, unit = sums.lot, ticks_per_unit
    span = np.broadcast_to(sums.span[:, None], lot("completed").shape)
    return {
        "throughput": Ratio(lot("completed"), span / unit),
        "mean_flow_time": Ratio(lot("flow") / unit, lot("timed")),
        "mean_waiting": Ratio(lot("waiting") / unit, lot("timed")),
        "mean_time_in_plant": Ratio(lot("in_plant") / unit, lot("completed")),
        "mean_wip": Ratio(lot("in_plant"), span),
        "mean_backlog": Ratio(lot("outside"), span),
        "on_time_share": Ratio(lot("on_time"), lot("dated") + lot("overdue"), 1),
        "mean_tardiness": Ratio(lot("tardiness") / unit, lot("dated")),
        "yield": Ratio(lot("good"), lot("ordered"), 1),
        "long_wait_share": Ratio(lot("exceeded_waits"), lot("limited_waits"), 1),
    }


def flow_time_spread(sums: Sums, ticks_per_unit: int) -> Floats:
    """Return the standard deviation of single lots' flow times."""
    mean, square = (Ratio(sums.lot(k), sums.lot("timed")).value for k in ("flow", "flow_squared"))
    variance = square - mean**2
    # Where all flow times are equal, rounding leaves a trace of either sign.
    return np.asarray(np.sqrt(np.where(variance < 1e-12 * square, 0, variance)) / ticks_per_unit)


def machine_figures(sums: Sums, copies: Floats, ticks_per_unit: int) -> dict[str, Ratio]:
    """``copies`` is the number of machines in each column. With 0, it has no shares."""
    machine, time = sums.machine, sums.span[:, None] * copies
    open_time = (time - machine("off_shift")) * (copies > 0)
    idle = np.maximum(time - sum(map(machine, MACHINE_STATES)), 0)
    return {
        "utilisation": Ratio(machine("working") + machine("setup"), open_time, 1),
        **{f"{state}_share": Ratio(machine(state), time, 1) for state in MACHINE_STATES},
        "idle_share": Ratio(idle, time, 1),
        "mean_queue": Ratio(machine("queued"), np.broadcast_to(sums.span[:, None], time.shape)),
        "mean_wait": Ratio(machine("queued") / ticks_per_unit, machine("lots")),
        "lots_per_batch": Ratio(machine("lots"), machine("runs")),
    }

"""The figures that a user's processes record, and the metrics that are made of them."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from statistics import fmean

import numpy as np

from simfactory.analysis.metrics.tally import FLOW_METRICS, Tally
from simfactory.experiments import options
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.objective import ALL_OBJECTIVES

_OF_VALUES: dict[str, Callable[[list[float]], float]] = {
    "mean": fmean,
    "sum": math.fsum,
    "min": min,
    "max": max,
    "last": lambda values: values[-1],
}
STATISTICS = (*_OF_VALUES, "time_mean")
_TAKEN = {*ALL_OBJECTIVES, *FLOW_METRICS, "yield", "wait_excess", "wait_exceeded", "replication"}

Figures = Mapping[str, tuple[str, float]]
"""One run's statistic and its value, by the figure's name."""


class Records:
    """Those of one run."""

    def __init__(self) -> None:
        self.rows: list[tuple[int, str, float]] = []
        """Each one's tick, name and value."""
        self._statistics: dict[str, str] = {}

    def add(self, tick: int, name: str, value: float, statistic: str) -> None:
        if not isinstance(name, str) or not name.strip() or name in _TAKEN:
            raise InputError(f"a process records {name!r}; expected a name that no metric has")
        if not isinstance(value, numbers.Real | np.bool_ | Decimal) or not math.isfinite(value):
            raise InputError(f"a process records {value!r} as {name!r}; expected a finite number")
        options.choice("statistic", statistic, STATISTICS)
        _agree(self._statistics, name, statistic)
        self.rows.append((tick, name, float(value)))

    def figures(self, warm_up: int, end: int) -> Figures:
        series: dict[str, list[tuple[int, float]]] = {name: [] for name in self._statistics}
        for tick, name, value in self.rows:
            series[name].append((tick, value))
        return {
            name: (statistic, _value(statistic, series[name], warm_up, end))
            for name, statistic in self._statistics.items()
        }


def _agree(statistics: dict[str, str], name: str, statistic: str) -> None:
    if (first := statistics.setdefault(name, statistic)) != statistic:
        raise InputError(f"{name!r} is recorded both for its {first} and for its {statistic}")


def _value(statistic: str, series: Sequence[tuple[int, float]], warm_up: int, end: int) -> float:
    if statistic == "time_mean":
        # Each value holds until the next, so one from the warm-up may still count.
        lengths = np.diff(np.clip([*(tick for tick, _ in series), end], warm_up, end))
        levels = [value for _, value in series]
        return float(np.average(levels, weights=lengths)) if lengths.any() else math.nan
    values = [value for tick, value in series if tick >= warm_up]
    return _OF_VALUES[statistic](values) if values else _of_nothing(statistic)


def _of_nothing(statistic: str) -> float:
    return 0.0 if statistic == "sum" else math.nan


def by_replication(runs: Sequence[Figures]) -> dict[str, Floats]:
    """Return each figure's values. Only now is it known which a replication has not recorded."""
    statistics: dict[str, str] = {}
    for run in runs:
        for name, (statistic, _) in run.items():
            _agree(statistics, name, statistic)
    return {
        name: np.array([run[name][1] if name in run else _of_nothing(statistic) for run in runs])
        for name, statistic in statistics.items()
    }


def with_figures(tally: Tally) -> Tally:
    """Add each figure as a metric."""
    is_stuck, figures = np.isnan(tally.per_run["makespan"]), by_replication(tally.recorded)
    added = {name: np.where(is_stuck, np.nan, values) for name, values in figures.items()}
    return replace(tally, per_run=tally.per_run | added, recorded=[])

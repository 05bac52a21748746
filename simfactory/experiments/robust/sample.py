"""Scores plans on one fixed sample of luck."""

from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.tally import Runs, Tallier
from simfactory.experiments.trial import runs_of
from simfactory.model.distribution import Duration, Floats
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.streams import Streams
from simfactory.model.trace import Ints
from simfactory.plant.durations import SampledDurations
from simfactory.plant.run import run_held


class Goal(NamedTuple):
    objective: str
    quantile: float | None

    def of(self, samples: Floats) -> float:
        """Return the statistic over the finished runs."""
        values = samples[~np.isnan(samples)]
        if not len(values):
            return np.inf
        return float(values.mean() if self.quantile is None else np.quantile(values, self.quantile))


class _RememberedStreams(Streams):
    """Every plan asks for the same failures."""

    def __init__(self, shop: Shop, seed: int) -> None:
        super().__init__(shop, seed)
        self._blocks: dict[object, Ints] = {}

    def block(self, name: object, duration: Duration, replications: range, draws: range) -> Ints:
        if (key := (name, replications, draws)) not in self._blocks:
            self._blocks[key] = super().block(name, duration, replications, draws)
        return self._blocks[key]


class Sample:
    def __init__(self, shop: Shop, seed: int, goal: Goal, is_compiled: bool) -> None:
        self._streams = _RememberedStreams(shop, seed)
        self._tallier = Tallier(shop)
        self._goal = goal
        self._engine = None
        if is_compiled:
            from simfactory.engine.running import Engine

            self._engine = Engine(shop, self._streams)

    def values(self, plan: Plan, replications: range) -> Floats:
        """Return the objective of a timed plan in each replication; NaN after a deadlock."""
        if self._engine:
            runner = self._engine.runner(self._engine.policies.following(plan))
            runs = runs_of(runner, replications, with_machines=False)
        else:
            traces = (
                run_held(SampledDurations(self._streams, k), plan, None) for k in replications
            )
            runs = Runs.of_traces(self._streams.shop, traces, with_machines=False)
        return self._tallier.metrics(runs)[self._goal.objective]

    def score(self, values: Floats) -> tuple[int, float, float]:
        """Return what to minimize: deadlocks, then the goal, then the mean to break ties."""
        mean = self._goal._replace(quantile=None).of(values)
        return int(np.isnan(values).sum()), self._goal.of(values), mean

"""Scores plans on one fixed sample of replications."""

from typing import NamedTuple

import numpy as np

from simfactory.analysis.metrics.tally import Runs, Tallier
from simfactory.engine.running import Engine
from simfactory.experiments.trial import runs_of
from simfactory.model.distribution import Floats
from simfactory.model.objective import value_in
from simfactory.model.plan import Plan
from simfactory.model.shop import Shop
from simfactory.model.streams import Streams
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


class Sample:
    def __init__(self, shop: Shop, seed: int, goal: Goal, first_plan: Plan | None) -> None:
        """Without a first plan for the engine to follow, the SimPy plant makes the runs."""
        self._shop, self._streams = shop, Streams(shop, seed)
        self.is_compiled = first_plan is not None
        if first_plan is not None:
            engine = Engine(shop, self._streams)
            self._runner = engine.runner(engine.policies.following(first_plan))
        self._plan = first_plan
        self._tallier = Tallier(shop)
        self._goal = goal

    def values(self, plan: Plan, replications: range) -> Floats:
        """Return the objective of a timed plan in each replication; NaN after a deadlock."""
        if self.is_compiled:
            if plan is not self._plan:
                self._runner.follow(plan)
                self._plan = plan
            runs = runs_of(self._runner, replications, with_machines=False, is_repeated=True)
        else:
            draws = (SampledDurations(self._streams, each) for each in replications)
            traces = (run_held(durations, plan, None) for durations in draws)
            runs = Runs.of_traces(self._shop, traces, with_machines=False)
        values: Floats = value_in(self._tallier.metrics(runs), self._goal.objective)
        return values

    def score(self, values: Floats) -> tuple[int, float, float]:
        """Return what to minimize: deadlocks, then the goal, then the mean to break ties."""
        mean = self._goal._replace(quantile=None).of(values)
        return int(np.isnan(values).sum()), self._goal.of(values), mean

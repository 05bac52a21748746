"""How to simulate, as the user asked, and what the replications add to a summary."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from simfactory.analysis.metrics.estimates import estimate
from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments import options
from simfactory.experiments.execution import Trial, replicate
from simfactory.experiments.long_run.instants import When
from simfactory.experiments.outcome import Risk, Summary
from simfactory.model.errors import InputError
from simfactory.model.objective import value_in
from simfactory.model.time import Exact, Number, exact
from simfactory.optimizers.common.budget import Progress
from simfactory.optimizers.common.contract import Evaluator

MAX_REPLICATIONS = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Sampling:
    replications: int | None = None
    """None for one run, reported as it was and not as an estimate."""
    seed: int = 0
    warm_up: Number = 0
    until: When | None = None
    """The end of a long run. Without one, a run goes on until all its work is done."""
    workers: int | None = None
    cluster: str | None = None
    evaluator: Evaluator | None = None
    on_progress: Callable[[Progress], None] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "seed", options.whole("seed", self.seed, 0))
        options.worker_count(self.workers)
        if self.evaluator is not None:
            options.choice("evaluator", self.evaluator, get_args(Evaluator))
        if self.replications is not None:
            count = options.whole("replications", self.replications, 1, MAX_REPLICATIONS)
            object.__setattr__(self, "replications", count)
        elif self.cluster is not None:
            raise InputError("a cluster runs replications; give their number with --replications")

    @property
    def warm_up_units(self) -> Exact:
        try:
            if (length := exact(self.warm_up)) < 0:
                raise ValueError("0 or more")
        except ValueError as allowed:
            raise InputError(f"warm-up is {self.warm_up!r}; expected {allowed}") from None
        return length

    def tallies(self, trials: Sequence[Trial]) -> list[Tally]:
        began = time.monotonic()

        def report(share: float) -> None:
            if self.on_progress:
                self.on_progress(Progress(time.monotonic() - began, share, None))

        return replicate(
            trials,
            range(self.replications or 1),
            workers=options.worker_count(self.workers),
            cluster=self.cluster,
            on_progress=report,
        )


def replications_to_compare(given: int | None, until: When | None) -> int:
    """A long run averages over many lots and takes long, so a few are the default."""
    if given is not None:
        return given
    return 200 if until is None else 10


def with_risk(summary: Summary, tally: Tally, bottleneck: str | None) -> Summary:
    """Put the means over the finished replications in place of one run's figures."""
    levels = [summary.objective, *summary.later]
    sums = {name: value_in(tally.per_run, name) for name, *_ in levels}
    tally = replace(tally, per_run=tally.per_run | sums)
    estimates = {name: estimate(samples) for name, samples in tally.per_run.items()}
    metrics = {name: each.mean for name, each in estimates.items()}
    makespans = tally.per_run["makespan"]
    unfinished = int(np.isnan(makespans).sum())
    first, *later = (each._replace(value=metrics[each.name]) for each in levels)
    return replace(
        summary,
        metrics=metrics,
        objective=first,
        later=later,
        risk=Risk(len(makespans), unfinished, estimates, bottleneck, tally),
    )

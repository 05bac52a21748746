"""Simulates designs under common random numbers, and keeps each replication's metrics."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments.cluster import Cluster
from simfactory.experiments.comparing import fill_in
from simfactory.experiments.execution import Trial, replicate
from simfactory.experiments.long_run.trial import LongTrial
from simfactory.experiments.tuning.space import Design
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.objective import value_in

# A trial holds a whole shop, so only those of the designs that were run last are kept.
_TRIALS_KEPT = 24
_DESIGNS_PER_WORKER = 4


class OutOfTimeError(Exception):
    """Breaks off the replications that are under way."""


class Samples:
    """Every design runs the same replications, counted from ``first``, as far as it gets."""

    def __init__(
        self,
        trial_of: Callable[[Design], Trial],
        metrics: Sequence[str],
        *,
        first: int,
        workers: int,
        cluster: Cluster | None,
        must_stop: Callable[[], bool],
        keeps_machines: bool = False,
    ) -> None:
        self.tallies: dict[Design, Tally] = {}
        self.refused: dict[Design, str] = {}
        """Why a design is no valid plant, though each of its values is allowed on its own."""
        self.blank: dict[Design, str] = {}
        """The metric that a design had no value for in a long run."""
        self.overloaded: set[Design] = set()
        """Those that fall ever further behind their arrivals in a long run."""
        self.replications = 0
        self.must_stop = must_stop
        """Asked between batches of replications."""
        self._trial_of = lru_cache(_TRIALS_KEPT)(trial_of)
        self._metrics = metrics
        self._first = first
        self._workers = cluster.workers if cluster else workers
        self._cluster = cluster
        self._keeps_machines = keeps_machines

    def count(self, design: Design) -> int:
        return len(self.tallies[design].per_run["makespan"]) if design in self.tallies else 0

    def of(self, design: Design, metric: str) -> Floats:
        return np.asarray(value_in(self.tallies[design].per_run, metric))

    def unfinished_share(self, design: Design) -> float:
        return float(np.isnan(self.of(design, "makespan")).mean())

    def extend(self, designs: Sequence[Design], count: int, *, is_needed: bool = False) -> None:
        """Bring designs to so many replications. Stop when time is up, unless they are needed."""

        def check(_: float = 0) -> None:
            if self.must_stop() and not is_needed:
                raise OutOfTimeError

        by_count: dict[int, list[Design]] = {}
        for design in dict.fromkeys(designs):
            if self.count(design) < count and design not in self.refused:
                by_count.setdefault(self.count(design), []).append(design)
        size = _DESIGNS_PER_WORKER * self._workers
        try:
            for done, group in by_count.items():
                for start in range(0, len(group), size):
                    check()
                    self._run(group[start : start + size], range(done, count), check)
        except OutOfTimeError:
            return

    def _run(self, designs: list[Design], span: range, check: Callable[[float], None]) -> None:
        trials = {}
        for design in designs:
            check(0)
            try:
                trials[design] = self._trial_of(design)
            except InputError as error:
                self.refused[design] = str(error.problems[0])
        if not trials:
            return
        tallies = replicate(
            list(trials.values()),
            range(self._first + span.start, self._first + span.stop),
            workers=self._workers,
            cluster=self._cluster,
            on_progress=check,
        )
        self.replications += len(span) * len(trials)
        for (design, trial), tally in zip(trials.items(), tallies, strict=True):
            fill_in([tally], self._metrics)
            machines = tally.per_machine if self._keeps_machines else {}
            part = Tally(tally.per_run, machines, periods=tally.periods)
            self.tallies[design] = (
                Tally.joined([self.tallies[design], part]) if span.start else part
            )
            self._check_metrics(design, isinstance(trial, LongTrial))
            self.overloaded.discard(design)
            if isinstance(trial, LongTrial) and self._falls_behind(design, trial):
                self.overloaded.add(design)

    def _falls_behind(self, design: Design, trial: LongTrial) -> bool:
        """Only throughput has a steady state then, and a plant's capacity is measured that way."""
        is_for_capacity = set(self._metrics) == {"throughput"}
        return not is_for_capacity and trial.remarks(self.tallies[design]).falls_behind

    def _check_metrics(self, design: Design, is_long: bool) -> None:
        makespans = self.of(design, "makespan")
        for metric in self._metrics:
            if not (is_blank := np.isnan(self.of(design, metric)) & ~np.isnan(makespans)).any():
                continue
            if not is_long:
                raise InputError(f"{metric} has no value in a run; is --warm-up longer than it?")
            # A poor design may complete nothing before a long run ends, and has not finished then.
            self.blank[design], makespans[is_blank] = metric, np.nan

"""Runs a long run's replications, and pools their ledgers as they come."""

import threading
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.long_run.figures import lot_figures
from simfactory.analysis.long_run.remarks import with_backlog
from simfactory.analysis.long_run.steady_state import WarmUp, course_of, warm_up_of
from simfactory.analysis.long_run.sums import Sums
from simfactory.experiments import options
from simfactory.experiments.execution import shared_out
from simfactory.experiments.interrupts import on_interrupt
from simfactory.experiments.long_run.precision import Precision
from simfactory.experiments.long_run.trial import LongTrial, Run
from simfactory.experiments.recorded import Figures
from simfactory.experiments.sampling import Sampling
from simfactory.model.distribution import Floats
from simfactory.optimizers.common.budget import Progress

# The automatic warm-up is found on so many replications, and the others keep only their totals.
_PILOT = 10
# SimPy does so many operations in the time that it takes to start processes.
_QUICK_OPERATIONS = 30_000


@dataclass(eq=False)
class Pool:
    """What is kept of the runs that reached their end."""

    trial: LongTrial
    warm_up: WarmUp | None
    """None until it is found."""
    periods: Any = None
    """The `Sums` of all, period by period."""
    totals: list[Sums] = field(default_factory=list)
    """Each one's sums after the warm-up."""
    recorded: list[Figures] = field(default_factory=list)
    courses: list[Floats] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)
    _pilot: list[Run] = field(default_factory=list)

    @cached_property
    def _with_backlog(self) -> Floats:
        return with_backlog(self.trial.scenario)

    def add(self, number: int, run: Run) -> None:
        sums = Sums.of(run.ledger)
        self.periods = self.periods + sums if self.numbers else sums
        self.numbers.append(number)
        self._pilot.append(run)
        if self.warm_up or len(self._pilot) == _PILOT:
            self.settle()

    def settle(self) -> WarmUp:
        """Find the warm-up, if that is still to do, and boil the runs that are held down."""
        self.warm_up = self.warm_up or warm_up_of(self.periods, self._with_backlog)
        first = self.warm_up.periods
        for ledger, _, records in self._pilot:
            counted = Sums.of(ledger)[first:]
            self.totals.append(counted.batched(1))
            self.courses.append(course_of(counted, self._with_backlog))
            begin, end = ledger.edges[[first, -1]].tolist()
            self.recorded.append(records.figures(begin, end) if records else {})
        self._pilot.clear()
        return self.warm_up


class Study:
    def __init__(self, trial: LongTrial, sampling: Sampling, finds_warm_up: bool) -> None:
        self.trial, self._sampling = trial, sampling
        self.pool = Pool(trial, None if finds_warm_up else WarmUp(trial.warm_up_periods, True))
        self.wants_steady_state = finds_warm_up or bool(trial.whole.warm_up)
        self.first: Run | None = None
        self.unfinished: list[Run] = []
        """The first run that did not reach its end, if there is one."""
        self.done = 0
        self.is_interrupted = False
        self._began, self._planned = time.monotonic(), 1

    @property
    def violations(self) -> Sequence[Violation]:
        return self.unfinished[0].violations if self.unfinished else ()

    def run(self, precision: Precision | None) -> None:
        """Run the replications asked for, or as many as the precision needs. Ctrl-C ends it."""
        count = precision.first if precision else self._sampling.replications or 1
        try:
            while count > self.done and not self.is_interrupted:
                self._replicate(count)
                if precision and self.pool.totals and not self.unfinished:
                    count = precision.needed(self.done, *self.estimate(precision.metric))
        except KeyboardInterrupt:
            if self.first is None:
                raise
            self.is_interrupted = True

    def estimate(self, metric: str) -> tuple[float, float]:
        """Return a metric's value over the replications so far, and half its interval's width."""
        self.pool.settle()
        sums = Sums.stacked(self.pool.totals).of_plant()
        ratio = lot_figures(sums, self.trial.clock.ticks_per_unit)[metric]
        return float(ratio.value[0]), float(ratio.margin[0])

    def _replicate(self, count: int) -> None:
        """The first replication runs here, beside the others, so that it can report and stop."""
        trial, sampling, self._planned = self.trial, self._sampling, count
        others = range(max(1, self.done), count)
        is_quick = trial.size * len(others) < _QUICK_OPERATIONS and not trial.is_compiled
        workers = 1 if is_quick else options.worker_count(sampling.workers)
        sharing = shared_out(LongTrial.runs, [trial], others, workers, sampling.cluster)
        with sharing if others else nullcontext(((), ())) as (_, parts):
            try:
                if self.first is None:
                    self._add(self._first_run())
                for run in (run for part in parts for run in part):
                    self._add(run)
            except BaseException:
                trial.halt.set()
                raise
        if self.pool.numbers:
            self.pool.settle()

    def _first_run(self) -> Run:
        trial, is_under_way = self.trial, threading.Event()

        def on_time(now: int) -> None:
            is_under_way.set()
            self._report(now / int(trial.edges[-1]))

        def stop() -> None:
            """A first Ctrl-C ends the run with the periods that it has, and a second outright."""
            if trial.halt.is_set() or not is_under_way.is_set():
                raise KeyboardInterrupt
            trial.halt.set()

        self._report(0)
        with on_interrupt(stop):
            run = trial.run(0, on_time)
        if trial.halt.is_set():
            if len(run.ledger.edges) > 1:
                self._add(run)
            raise KeyboardInterrupt
        return run

    def _add(self, run: Run) -> None:
        self.first = self.first or run
        if self.trial.is_whole(run):
            self.pool.add(self.done, run)
        elif not self.unfinished:
            self.unfinished.append(run)
        self.done += 1
        self._report(0)

    def _report(self, share: float) -> None:
        if on_progress := self._sampling.on_progress:
            seconds = time.monotonic() - self._began
            on_progress(Progress(seconds, min(1, (self.done + share) / self._planned), None))

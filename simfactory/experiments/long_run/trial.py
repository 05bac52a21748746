"""A scenario under a rule or a schedule, ready to be run until a time under any draws."""

import logging
import math
import operator
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce
from itertools import compress
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simfactory.analysis.judge.deadlock import deadlocks
from simfactory.analysis.judge.job_rules import broken_choices
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, Violation
from simfactory.analysis.long_run.figures import lot_figures
from simfactory.analysis.long_run.remarks import Remarks, remarks_on
from simfactory.analysis.long_run.sums import Sums
from simfactory.analysis.metrics.tally import Tally
from simfactory.engine import long_run
from simfactory.experiments.long_run.cutting import Cut, TooLargeError, cut_down
from simfactory.experiments.long_run.instants import units_of
from simfactory.experiments.recorded import Records
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.simulating import shop_trial
from simfactory.experiments.trial import PicklesFieldsOnly, ShopTrial, is_worth_compiling
from simfactory.model.distribution import planned
from simfactory.model.errors import InputError, UnsupportedError
from simfactory.model.expansion import routed_jobs
from simfactory.model.indexing import shop_of
from simfactory.model.ledger import Ledger, long_run_clock
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import Shop
from simfactory.model.streams import Streams
from simfactory.model.time import Clock, Exact
from simfactory.model.trace import Ints, Trace
from simfactory.plant.processes.run import OwnProcess
from simfactory.plant.rules import Rule

if TYPE_CHECKING:
    from simfactory.engine.long_run.running import LongRunner

_BYTES_PER_OPERATION = 1600
_MANY_OPERATIONS = 400_000
_OPERATIONS_PER_BATCH = 200_000
_MOST_PER_BATCH = 100
# Later replications that need more copies get a longer cut when their turn comes.
_REPLICATIONS_FORESEEN = 50
# Enough to see a queue grow in the mean of several replications.
_PERIODS = 40


class Run(NamedTuple):
    ledger: Ledger
    violations: Sequence[Violation] = ()
    """Deadlocks, shortages that never end and a schedule's broken rules, before the run's end."""
    records: Records | None = None


@dataclass(eq=False, kw_only=True)
class _SpeltOut(ShopTrial):
    """The trial of a cut, which has a shop and streams of its own."""

    cut: Cut
    plan: Plan | None

    @cached_property
    def reading(self) -> tuple[Shop, Plan | None, list[Finding]]:
        return self.cut.shop, self.plan, []

    @cached_property
    def streams(self) -> Streams:
        return self.cut.streams

    @property
    def end(self) -> int:
        return math.ceil(self.cut.until * self.shop.clock.ticks_per_unit)


@dataclass(eq=False, kw_only=True)
class LongTrial(PicklesFieldsOnly):
    whole: ShopTrial
    """What is to be run. Without a schedule its shop is never built, as it may not fit."""
    until: Exact
    periods: int = _PERIODS
    """How many the ledger has after the warm-up."""
    window: tuple[Exact, Exact] = (0, 0)
    """That of the first replication's visits."""
    replications: int = 1
    """How many are to come, which decides whether compiled code is worth loading."""

    def __post_init__(self) -> None:
        if self.whole.warm_up >= self.until:
            raise InputError("the warm-up must end before the run does; give a later --until")

    @property
    def scenario(self) -> Scenario:
        return self.whole.progress.scenario

    @cached_property
    def _most_operations(self) -> int:
        """About how many operations a run has, at most."""
        size = 0
        for job in routed_jobs(self.scenario):
            gap = planned(job.interarrival)
            size += len(job.operations) * min(
                job.copies, 1 + self.until // gap if gap else job.copies
            )
        return size

    @cached_property
    def obstacle(self) -> str | None:
        """What keeps this run from the kernel that makes lots as they come."""
        whole = self.whole
        given = {
            "a schedule": whole.schedule is not None,
            "a rule written in Python": callable(whole.rule),
            "processes": bool(whole.processes),
            "--evaluator simulation": whole.evaluator == "simulation",
        }
        return next((k for k in given if given[k]), None) or long_run.obstacle(self.scenario)

    @cached_property
    def _is_streamed(self) -> bool:
        is_large = is_worth_compiling(self._most_operations * self.replications)
        return (is_large or self.whole.evaluator == "kernel") and not self.obstacle

    @property
    def size(self) -> int:
        return self._most_operations if self._is_streamed else len(self._spelt_out.shop.operations)

    @cached_property
    def _local(self) -> threading.local:
        return threading.local()

    @property
    def _runner(self) -> "LongRunner":
        if not hasattr(self._local, "runner"):
            from simfactory.engine.long_run.running import LongRunner

            rule, seed = str(self.whole.rule), self.whole.seed
            self._local.runner = LongRunner(self.scenario, rule, seed, self.until)
        runner: LongRunner = self._local.runner
        return runner

    @cached_property
    def _spelt_out(self) -> _SpeltOut:
        whole = self.whole
        if whole.schedule is None:
            foreseen = range(min(self.replications, _REPLICATIONS_FORESEEN))
            with self._explained():
                return self._trial_of(cut_down(self.scenario, self.until, whole.seed, foreseen))
        # A trial makes its clock fine enough for its warm-up.
        tick = Fraction(1, long_run_clock(shop_of(self.scenario).clock, self.until).ticks_per_unit)
        shop, plan, findings = replace(whole, warm_up=tick).reading
        if findings:
            raise InputError(f"{findings[0].message} `validate` lists all the schedule's faults")
        streams = Streams(replace(shop, is_long_run=True), whole.seed)
        return self._trial_of(Cut(self.scenario, self.until, streams), plan)

    def _trial_of(self, cut: Cut, plan: Plan | None = None) -> _SpeltOut:
        if (size := len(cut.shop.operations)) > _MANY_OPERATIONS:
            logging.getLogger("simfactory").warning(
                "with %s, a long run keeps all its %s operations, which takes about %.1f GB",
                *(self.obstacle, f"{size:,}", size * _BYTES_PER_OPERATION / 1e9),
            )
        given: dict[str, Any] = {
            name: getattr(self.whole, name)
            for name in ("scenario", "schedule", "rule", "seed", "evaluator", "processes")
        }
        return _SpeltOut(
            cut=cut, plan=plan, replications=self.replications, is_checked=False, **given
        )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except TooLargeError as error:
            raise UnsupportedError(
                f"with {self.obstacle}, a long run keeps every operation in memory, but {error}."
                " Do without that, or give an earlier --until and more --replications"
            ) from None

    @cached_property
    def clock(self) -> Clock:
        return self._runner.clock if self._is_streamed else self._spelt_out.shop.clock

    @property
    def caveats(self) -> list[str]:
        return self._runner.caveats if self._is_streamed else self._spelt_out.shop.caveats

    def ticks(self, units: Exact) -> int:
        return round(units * self.clock.ticks_per_unit)

    @cached_property
    def edges(self) -> Ints:
        """The warm-up is one of them. It has periods of the same length, but not more of them."""
        begin, end = self.ticks(self.whole.warm_up), self.ticks(self.until)
        if begin >= end:
            raise InputError("the run is too short for its clock; give a later --until")
        early = min(self.periods, math.ceil(self.periods * begin / (end - begin)))
        before = (begin * k // early for k in range(early))
        after = (begin + (end - begin) * k // self.periods for k in range(self.periods + 1))
        return np.unique([*before, *after])

    @cached_property
    def warm_up_periods(self) -> int:
        return int(np.searchsorted(self.edges, self.ticks(self.whole.warm_up)))

    @cached_property
    def halt(self) -> threading.Event:
        """Once it is set, the kernel's runs in this process end with what they have."""
        return threading.Event()

    @property
    def is_compiled(self) -> bool:
        # Threads share this trial, so what they all need is made before they start.
        _ = self.edges, self.halt, self._local
        return self._is_streamed or self._spelt_out.is_compiled

    @property
    def batch_size(self) -> int:
        return max(1, min(_MOST_PER_BATCH, _OPERATIONS_PER_BATCH // self.size))

    def run(self, replication: int, on_time: Callable[[int], None] = lambda now: None) -> Run:
        """Run one replication. ``on_time`` hears how far it is, where the kernel runs it."""
        begin, end = (0 if replication else self.ticks(each) for each in self.window)

        def go_on(now: int) -> bool:
            on_time(now)
            return not self.halt.is_set()

        if self._is_streamed:
            return Run(self._runner.run(replication, self.edges, window=(begin, end), go_on=go_on))
        with self._explained():
            trial, trace, records = self._traced(replication)
            ledger = trial.cut.ledger(trace, replication, self.edges, (begin, end))
        if records is not None:
            records.rows = [row for row in records.rows if row[0] < self.edges[-1]]
        return Run(ledger, self._violations(trace, trial.cut), records)

    def _traced(self, replication: int) -> tuple[_SpeltOut, Trace, Records | None]:
        while True:
            trial, records = self._spelt_out, None
            trace = trial._runners.own.trace(replication) if trial._runners else None
            # Only the plant can say who waits for whom.
            if trace is None or not trace.is_finished:
                trace, records, _ = trial.run(replication)
            if (longer := trial.cut.widened(trace)) is None:
                return trial, trace, records
            self._spelt_out = self._trial_of(longer)

    def _violations(self, trace: Trace, cut: Cut) -> list[Violation]:
        has_schedule = self.whole.schedule is not None
        if not (trace.waits or has_schedule):
            return []
        table = Timetable.of_trace(trace)
        found = list(broken_choices(table)) if has_schedule else []
        found += deadlocks(trace, table, found)
        return [
            replace(each, knock_on=[]).published(trace.shop)
            for each in found
            if (each.time or 0) < self.edges[-1]
            if each.kind != "material" or not cut.lacks_makers
        ]

    def runs(self, replications: range) -> list[Run]:
        return [self.run(replication) for replication in replications]

    def is_whole(self, run: Run) -> bool:
        """Whether it reached the end, with no violation on the way."""
        return len(run.ledger.edges) == len(self.edges) and not run.violations

    def tally(self, replications: range) -> Tally:
        """Return `LONG_RUN_METRICS`. As in any tally, ``makespan`` is NaN for an unfinished run."""
        runs = self.runs(replications)
        is_whole = np.array([self.is_whole(run) for run in runs])
        blank = Ledger.blank(self.scenario, self.clock, self.edges)
        periods = [Sums.of(run.ledger if self.is_whole(run) else blank) for run in runs]
        sums = Sums.stacked([each[self.warm_up_periods :].batched(1) for each in periods])
        figures = lot_figures(sums.of_plant(), self.clock.ticks_per_unit)
        per_run = {"makespan": np.full(len(runs), float(self.until))}
        per_run |= {name: each.samples[:, 0] for name, each in figures.items()}
        per_run = {name: np.where(is_whole, each, np.nan) for name, each in per_run.items()}
        finished = list(compress(periods, is_whole))
        return Tally(per_run, periods=reduce(operator.add, finished) if finished else None)

    def remarks(self, tally: Tally) -> Remarks:
        """Return what `simulate` would say of a tally's replications, such as that queues grow."""
        if (sums := tally.periods) is None:
            return Remarks([], [], [], False)
        means = sums / round(sums.span.sum() / self.edges[-1])
        return remarks_on(means, self.warm_up_periods, self.scenario, self.clock)


def long_trial(
    scenario: Scenario,
    schedule: Schedule | None,
    rule: Rule | None,
    sampling: Sampling,
    tolerance: Exact | None = None,
    processes: Sequence[OwnProcess] = (),
) -> LongTrial:
    """Return what `shop_trial` does, for a sampling that has an ``until``."""
    assert sampling.until is not None
    if not (until := units_of("until", sampling.until, scenario.clock)):
        raise InputError(f"until is {sampling.until!r}; expected a time after the start")
    whole = shop_trial(scenario, schedule, rule, sampling, tolerance, processes)
    return LongTrial(whole=whole, until=until, replications=whole.replications)

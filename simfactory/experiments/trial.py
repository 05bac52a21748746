"""A scenario under a schedule or a rule, ready to be run under any replication's draws."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from simfactory import engine
from simfactory.analysis.judge.rows import read_rows
from simfactory.analysis.judge.tolerance import Fitting
from simfactory.analysis.judge.violation import Finding
from simfactory.analysis.long_run.streams import StreamTallier
from simfactory.analysis.metrics.tally import Runs, Tally
from simfactory.experiments import options
from simfactory.experiments.recorded import Figures, Records
from simfactory.experiments.work_begun import Progress, progress_at_start
from simfactory.model.distribution import Distribution
from simfactory.model.errors import ConsistencyError, InputError, UnsupportedError
from simfactory.model.horizon import MAX_TICKS
from simfactory.model.indexing import shop_of
from simfactory.model.plan import Plan
from simfactory.model.rules import RULES
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import Shop
from simfactory.model.streams import Streams
from simfactory.model.time import Exact
from simfactory.model.trace import Trace
from simfactory.optimizers.common.contract import Evaluator
from simfactory.plant.durations import Durations, SampledDurations
from simfactory.plant.floor import Floor
from simfactory.plant.processes.run import OwnProcess, Processes
from simfactory.plant.rules import Rule
from simfactory.plant.run import FloorBuilder, holds_for, run_held, run_rule

if TYPE_CHECKING:
    from simfactory.engine.running import Runner, Runners

_FINEST_DRAW = 10**6
# Draws and repairs can stretch a run far past the planned horizon, and ticks must still fit.
_HEADROOM = 1000
# Below this many operations in all, SimPy is done before the compiled code has loaded.
_WORTH_COMPILING = 100_000
# Keeps a batch's draws within the processor's cache.
_OPERATIONS_PER_BATCH = 60_000


def draw_denominator(shop: Shop, has_processes: bool = False) -> int:
    """Return into how many steps a unit is cut for drawn durations."""
    denominator = _FINEST_DRAW if shop.is_random or has_processes else 1
    units = shop.horizon // shop.clock.ticks_per_unit + 1
    while denominator > 1 and (
        units * shop.clock.refined(denominator).ticks_per_unit * _HEADROOM > MAX_TICKS
    ):
        denominator //= 10
    return denominator


def has_draws(shop: Shop) -> bool:
    """Whether two simulations can differ. Maintenance of a fixed length is the same in all."""
    plans = [plan for machine in shop.machines for plan in machine.maintenance]
    if not plans or any(isinstance(plan.duration, Distribution) for plan in plans):
        return shop.is_random
    return replace(shop, machines=[replace(m, maintenance=()) for m in shop.machines]).is_random


class PlantRun(NamedTuple):
    """A trace, and what a user's processes did in its run."""

    trace: Trace
    records: Records
    stop_begins: Sequence[tuple[int, int]]


@dataclass(eq=False)
class PicklesFieldsOnly:
    """Travels to a worker without what it has cached, which the worker builds anew."""

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: getattr(self, each.name) for each in fields(self)}


@dataclass(eq=False, kw_only=True)
class ShopTrial(PicklesFieldsOnly):
    scenario: Scenario
    schedule: Schedule | None = None
    rule: Rule | None = None
    """Without a schedule, ``fifo`` unless given."""
    seed: int = 0
    warm_up: Exact = 0
    tolerance: Exact | None = None
    evaluator: Evaluator | None = None
    replications: int = 1
    """How many are to come, which decides whether compiled code is worth loading."""
    is_checked: bool = True
    """Whether SimPy repeats the engine's first replication. A search does that only at its end."""
    processes: Sequence[OwnProcess] = ()

    tolerance_in_ticks: int = field(default=0, init=False)
    """Known once the schedule is read."""

    def __post_init__(self) -> None:
        if self.schedule is not None and self.rule is not None:
            raise InputError("give a schedule or a rule, not both: a schedule decides everything")
        if self.processes and self.evaluator == "kernel":
            raise UnsupportedError("the kernel cannot run processes; evaluator='simulation' can")
        if self.schedule is None and not callable(self.rule):
            self.rule = "fifo" if self.rule is None else self.rule
            options.choice("rule", self.rule, RULES)

    @property
    def rule_name(self) -> str | None:
        return getattr(self.rule, "__name__", "custom") if callable(self.rule) else self.rule

    @cached_property
    def progress(self) -> Progress:
        """The scenario, with what the schedule has begun before time 0 written in."""
        if self.schedule is None:
            return Progress(self.scenario, [])
        return progress_at_start(self.scenario, self.schedule)

    @cached_property
    def reading(self) -> tuple[Shop, Plan | None, list[Finding]]:
        """The shop in ticks fine enough for draws, the plan, and the rows that it leaves out."""
        scenario = self.progress.scenario
        warm_shop = shop_of(scenario, denominator=self.warm_up.denominator)
        steps = draw_denominator(warm_shop, bool(self.processes))
        denominator = warm_shop.clock.refined(steps).ticks_per_unit
        if self.schedule is None:
            return shop_of(scenario, denominator=denominator), None, []
        rows = read_rows(scenario, self.schedule, denominator=denominator, tolerance=self.tolerance)
        self.tolerance_in_ticks = rows.tolerance
        fitting = Fitting(rows.reading.shop, rows.reading.plan, rows.tolerance)
        return fitting.shop, fitting.plan, rows.reading.findings

    @property
    def shop(self) -> Shop:
        return self.reading[0]

    @cached_property
    def streams(self) -> Streams:
        return Streams(self.shop, self.seed)

    @cached_property
    def tallier(self) -> StreamTallier:
        return StreamTallier(self.shop, self.shop.clock.ticks(self.warm_up))

    @cached_property
    def _holds(self) -> list[int] | None:
        shop, plan, _ = self.reading
        return holds_for(shop, plan) if plan else None

    @property
    def end(self) -> int | None:
        """The tick after which nothing counts. Only a long run has one."""
        return None

    def run(self, replication: int) -> PlantRun:
        """Run one replication in the SimPy plant."""
        shop, plan, _ = self.reading
        # What a process does is not planned, so its run is judged as one with chance in it.
        is_sampled = shop.is_random or self.processes
        durations = SampledDurations(self.streams, replication) if is_sampled else Durations(shop)
        records = Records()
        processes = Processes(self.processes, self.seed, replication, records.add, self.end)
        floor: FloorBuilder = processes.floor if self.processes else Floor
        if plan is not None:
            trace = run_held(durations, plan, self._holds, floor=floor)
        else:
            trace = run_rule(shop, self.rule or "fifo", durations, floor=floor)
        return PlantRun(trace, records, processes.stop_begins)

    def trace(self, replication: int) -> Trace:
        return self.run(replication).trace

    @cached_property
    def first_run(self) -> PlantRun:
        return self.run(0)

    @property
    def first_trace(self) -> Trace:
        return self.first_run.trace

    def figures(self, run: PlantRun) -> Figures:
        return run.records.figures(self.shop.clock.ticks(self.warm_up), run.trace.end)

    @property
    def batch_size(self) -> int:
        draws = self._runners.engine.draws.width if self._runners else 0
        return max(1, _OPERATIONS_PER_BATCH // max(len(self.shop.operations), draws))

    @property
    def is_compiled(self) -> bool:
        return self._runners is not None

    def tally(self, replications: range) -> Tally:
        if self._runners is not None:
            return self.tallier.tally(runs_of(self._runners.own, replications))
        if self.processes:
            return self._tally_with_figures(replications)
        if self._has_draws:
            traces = (self.trace(k) if k else self.first_trace for k in replications)
            return self.tallier.tally(Runs.of_traces(self.shop, traces))
        once = Runs.of_traces(self.shop, [self.first_trace])
        columns: list[Any] = [np.repeat(np.asarray(row), len(replications), 0) for row in once]
        return self.tallier.tally(Runs(*columns))

    def _tally_with_figures(self, replications: range) -> Tally:
        recorded: list[Figures] = []

        def traces() -> Iterator[Trace]:
            for run in (self.run(k) if k else self.first_run for k in replications):
                recorded.append(self.figures(run))
                yield run.trace

        return replace(self.tallier.tally(Runs.of_traces(self.shop, traces())), recorded=recorded)

    @cached_property
    def _has_draws(self) -> bool:
        return has_draws(self.shop)

    @cached_property
    def _runners(self) -> "Runners | None":
        shop, plan, _ = self.reading
        size = self.replications * len(shop.operations) * self._has_draws
        if self.processes or not uses_engine(shop, size, self.evaluator, self.rule):
            return None

        from simfactory.engine.running import Engine, Runners

        compiled = Engine(shop, self.streams if shop.is_random else None)
        if plan is None:
            runners = Runners(compiled, compiled.policies.by_rule(str(self.rule)))
        else:
            runners = Runners(compiled, compiled.policies.following(plan, self._holds))
        if self.is_checked:
            check_against_plant(runners.own.trace(), self.first_trace)
        return runners


def is_worth_compiling(operations: int) -> bool:
    return operations >= _WORTH_COMPILING


def uses_engine(
    shop: Shop, operations: int, evaluator: Evaluator | None, rule: Rule | None = None
) -> bool:
    """Whether to run so many operations in compiled code. Raises if that is asked for in vain."""
    if evaluator == "simulation" or (evaluator is None and not is_worth_compiling(operations)):
        return False
    obstacle = "a rule written in Python" if callable(rule) else engine.obstacle(shop)
    if obstacle and evaluator == "kernel":
        raise UnsupportedError(f"the kernel cannot run {obstacle}; --evaluator simulation can")
    return not obstacle


def check_against_plant(compiled: Trace, reference: Trace) -> None:
    if differences := compiled.differences(reference):
        raise ConsistencyError(f"the engine and the plant differ in {', '.join(differences)}")


def runs_of(runner: "Runner", replications: range, **options: bool) -> Runs:
    results, drift = runner.results(replications, **options)
    jobs = runner.engine.arrays.jobs
    release = np.maximum(jobs["release"] + drift, 0)
    shared = {name: getattr(results, name) for name in Runs._fields if name in results._fields}
    return Runs(release=release, due_drift=drift, **shared)

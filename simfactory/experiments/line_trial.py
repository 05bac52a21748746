"""An assembly line under an assignment, ready to be run under any replication's draws."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from simfactory.analysis.judge.line_rows import line_plan_of
from simfactory.analysis.judge.line_verdict import (
    LINE_METRICS,
    Figures,
    LineVerdict,
    judge_line,
    line_metrics,
    measured,
)
from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.states import machine_times
from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments import options
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.trial import (
    PicklesFieldsOnly,
    check_against_plant,
    draw_denominator,
    runs_of,
    uses_engine,
)
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.distribution import planned
from simfactory.model.errors import InputError
from simfactory.model.line import line_of
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.streams import Streams
from simfactory.model.time import Exact
from simfactory.model.trace import STATES, WORKING, Ints
from simfactory.optimizers.common.contract import Evaluator
from simfactory.plant.assembly import Flow, flow_of, run_line, units_in_order
from simfactory.plant.durations import SampledDurations

if TYPE_CHECKING:
    from simfactory.engine.running import Runners

DEFAULT_UNITS = 1000


@dataclass(eq=False)
class LineTrial(PicklesFieldsOnly):
    scenario: AssemblyLine
    assignment: Assignment
    units: int | None
    seed: int
    evaluator: Evaluator | None = None
    replications: int = 1

    batch_size = 20

    @classmethod
    def of(
        cls, scenario: AssemblyLine, assignment: Assignment, units: int | None, sampling: Sampling
    ) -> "LineTrial":
        if sampling.warm_up_units:
            raise InputError(
                "--warm-up is for shops; a line's cycle time is measured from the first unit that"
                " leaves"
            )
        count = sampling.replications or 1
        return cls(scenario, assignment, units, sampling.seed, sampling.evaluator, count)

    @cached_property
    def _prepared(self) -> tuple[Flow, Streams, list[Violation]]:
        line = line_of(self.scenario)
        plan, violations = line_plan_of(line, self.assignment)
        most = MAX_OPERATIONS // (len(self.scenario.tasks) + len(line.stations_of(plan)))
        units = min(DEFAULT_UNITS, most) if self.units is None else self.units
        flow = flow_of(line, plan, options.whole("units", units, 2, most))
        return flow, Streams(flow.shop(draw_denominator(flow.shop())), self.seed), violations

    @property
    def _beat(self) -> Exact:
        given = self.scenario.cycle_time
        return (0 if given is None else planned(given)) or self._prepared[0].largest_load

    def verdict(self, replication: int) -> LineVerdict:
        """Run one replication in the SimPy plant."""
        flow, streams, violations = self._prepared
        durations = SampledDurations(streams, replication) if streams.shop.is_random else None
        return judge_line(run_line(flow, durations, beat=self._beat), violations)

    @cached_property
    def first_verdict(self) -> LineVerdict:
        return self.verdict(0)

    @property
    def is_compiled(self) -> bool:
        return self._runners is not None

    @cached_property
    def _runners(self) -> "Runners | None":
        streams, reference = self._prepared[1], self.first_verdict.run.trace
        shop = reference.shop
        if not uses_engine(shop, self.replications * len(shop.operations), self.evaluator):
            return None

        from simfactory.engine.running import Engine, Runners

        engine = Engine(shop, streams if shop.is_random else None)
        policy = engine.policies.following(units_in_order(shop))
        if self.scenario.paced:
            policy.facts.beat = shop.clock.ticks(self._beat)
        runners = Runners(engine, policy)
        trace = runners.own.trace()
        check_against_plant(
            replace(trace, order=reference.order) if self.scenario.paced else trace, reference
        )
        return runners

    def _runs(self, replications: range) -> Iterator[tuple[LineVerdict, Ints]]:
        """Yield each replication's verdict, and its stations' time in each state."""
        if self._runners is None:
            for verdict in (self.verdict(k) if k else self.first_verdict for k in replications):
                yield verdict, machine_times(verdict.run.trace)
            return
        runs, first = runs_of(self._runners.own, replications), self.first_verdict
        is_complete = first.objectives["cycle_time"] is not None
        for times, *ends in zip(runs.machine_times, runs.entry, runs.completion, strict=True):
            figures = Figures(times[:, WORKING], *ends)
            yield measured(first.run, figures, is_complete=is_complete), times

    def tally(self, replications: range) -> Tally:
        metrics, shares, loads = [], [], []
        for verdict, times in self._runs(replications):
            unit = verdict.run.line.clock.ticks_per_unit
            metrics.append(line_metrics(verdict))
            shares.append(times / max(1, times[0].sum()))
            loads.append([float(load / unit) for load in verdict.loads])
        by_state = {f"{s}_share": np.array(shares)[:, :, k] for k, s in enumerate(STATES)}
        per_run = {name: np.array([run[name] for run in metrics], float) for name in LINE_METRICS}
        return Tally(per_run, {"load": np.array(loads), **by_state})

"""An assembly line under an assignment, ready to be run under any replication's draws."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simfactory.analysis.judge.line_rows import line_plan_of
from simfactory.analysis.judge.line_verdict import (
    LINE_METRICS,
    LineVerdict,
    judge_line,
    line_metrics,
)
from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.states import machine_times
from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments import options
from simfactory.experiments.sampling import Sampling
from simfactory.experiments.trial import PicklesFieldsOnly, draw_denominator
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.checks import MAX_OPERATIONS
from simfactory.model.distribution import planned
from simfactory.model.errors import InputError
from simfactory.model.line import line_of
from simfactory.model.streams import Streams
from simfactory.model.trace import STATES
from simfactory.plant.assembly import Flow, flow_of, run_line
from simfactory.plant.durations import SampledDurations

DEFAULT_UNITS = 1000


@dataclass(eq=False)
class LineTrial(PicklesFieldsOnly):
    scenario: AssemblyLine
    assignment: Assignment
    units: int | None
    seed: int

    is_compiled = False
    batch_size = 20

    @classmethod
    def of(
        cls, scenario: AssemblyLine, assignment: Assignment, units: int | None, sampling: Sampling
    ) -> "LineTrial":
        if sampling.warm_up_units or sampling.evaluator not in (None, "simulation"):
            raise InputError(
                "--warm-up and --evaluator are for shops; a line runs in SimPy, and its cycle time"
                " is measured from the first unit that leaves"
            )
        return cls(scenario, assignment, units, sampling.seed)

    @cached_property
    def _prepared(self) -> tuple[Flow, Streams, list[Violation]]:
        line = line_of(self.scenario)
        plan, violations = line_plan_of(line, self.assignment)
        most = MAX_OPERATIONS // (len(self.scenario.tasks) + len(line.stations_of(plan)))
        units = min(DEFAULT_UNITS, most) if self.units is None else self.units
        flow = flow_of(line, plan, options.whole("units", units, 2, most))
        return flow, Streams(flow.shop(draw_denominator(flow.shop())), self.seed), violations

    def verdict(self, replication: int) -> LineVerdict:
        flow, streams, violations = self._prepared
        durations = SampledDurations(streams, replication) if streams.shop.is_random else None
        beat = None if self.scenario.cycle_time is None else planned(self.scenario.cycle_time)
        return judge_line(run_line(flow, durations, beat=beat), violations)

    def tally(self, replications: range) -> Tally:
        metrics, shares, loads = [], [], []
        for verdict in map(self.verdict, replications):
            trace, unit = verdict.run.trace, verdict.run.line.clock.ticks_per_unit
            metrics.append(line_metrics(verdict))
            shares.append(machine_times(trace) / max(1, trace.end))
            loads.append([float(load / unit) for load in verdict.loads])
        by_state = {f"{s}_share": np.array(shares)[:, :, k] for k, s in enumerate(STATES)}
        per_run = {name: np.array([run[name] for run in metrics], float) for name in LINE_METRICS}
        return Tally(per_run, {"load": np.array(loads), **by_state})

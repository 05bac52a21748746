"""The part of `simulate` that ends at a time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from simfactory.api.caveats import overruled, with_caveats
from simfactory.api.inputs import input_files
from simfactory.experiments.long_run import simulating
from simfactory.experiments.long_run.instants import When, window_of
from simfactory.experiments.long_run.trial import LongTrial
from simfactory.experiments.sampling import Sampling
from simfactory.report.long_run_result import LongRunResult
from simfactory.report.readings import readings_of


def long_run(
    trial: LongTrial,
    source: object,
    rule: object,
    sampling: Sampling,
    finds_warm_up: bool,
    precision: float | Mapping[str, float] | None,
    trace: Sequence[When] | None,
) -> LongRunResult:
    """``source`` and ``rule`` are the schedule and the rule as the user gave them."""
    scenario = trial.whole.scenario
    trial = replace(trial, window=window_of(trace, trial.until, scenario.clock))
    outcome = simulating.simulate(trial, sampling, finds_warm_up, precision)
    caveats = [*outcome.caveats, *overruled(scenario, rule)]
    reading = with_caveats(readings_of(scenario, trial.whole.schedule), scenario, caveats)
    return LongRunResult(outcome, input_files(scenario, source), reading)

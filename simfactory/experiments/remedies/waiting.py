"""What each job waited for: in a result's run, or on average over its first replications."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from simfactory.analysis.metrics.lead_times import lead_times
from simfactory.analysis.metrics.obstacles import Reason
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.trial import has_draws
from simfactory.model.time import Exact
from simfactory.model.trace import Trace

# The compiled engine keeps no traces, so replications are run again in SimPy, which is slower.
_MOST_RUNS = 20
_MOST_OPERATIONS = 10_000


class MeanLeadTime(NamedTuple):
    """In the scenario's units, over the runs in which the job was complete."""

    total: Exact
    work: Exact
    waits: list[tuple[Reason, Exact]]
    """Longest first."""


def explained_runs(outcome: Outcome) -> list[Trace]:
    """Return the first few replications, or the one run that there is or that can be had."""
    trial, risk, trace = outcome.trial, outcome.summary.risk, outcome.trace
    if trace is None:
        return []
    if trial is None or risk is None or not has_draws(trace.shop):
        return [trace]
    runs = min(risk.replications, _MOST_RUNS, _MOST_OPERATIONS // len(trace.shop.operations))
    return [trial.trace(replication) for replication in range(runs)] if runs > 1 else [trace]


def mean_lead_times(outcome: Outcome, traces: Sequence[Trace]) -> list[MeanLeadTime | None]:
    by_rule = outcome.summary.command == "simulate" and outcome.given is None
    means: list[MeanLeadTime | None] = []
    for runs in zip(*(lead_times(trace, by_rule=by_rule) for trace in traces), strict=True):
        if not (complete := [each for each in runs if each]):
            means.append(None)
            continue
        divisor = len(complete) * traces[0].shop.clock.ticks_per_unit
        size, waits = Fraction(1, divisor) if divisor > 1 else 1, Counter[Reason]()
        for each in complete:
            waits.update(each.waits)
        total, work = sum(each.total for each in complete), sum(each.work for each in complete)
        longest_first = [(reason, time * size) for reason, time in waits.most_common()]
        means.append(MeanLeadTime(total * size, work * size, longest_first))
    return means

"""Tries remedies for late orders by simulation.

A schedule's times no longer fit a plant with a machine more or longer hours. So a remedy is run
with the schedule's machine orders, as early as they allow, and is compared with a baseline that is
run just so, under the same draws. What that re-timing gains by itself is reported apart.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, zip_longest
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.rows import plan_of, schedule_of
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.objectives import completions
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.remedies.changes import Change, Changes, Remedy
from simfactory.experiments.remedies.waiting import MeanLeadTime, mean_lead_times, promised
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace
from simfactory.optimizers.common.replay import orders_of
from simfactory.plant.holds import needs_holds
from simfactory.plant.run import run_plan

_MOST_REMEDIES = 6
# The effort is counted in operations and not in seconds, so that a result repeats.
_MOST_OPERATIONS = 30_000
# Keeping no-wait jobs and longest waits together takes several runs.
_RUNS_WITH_HOLDS = 10
_FEWEST_REPLICATIONS = 5


class Figures(NamedTuple):
    """Each has a row for each run. Jobs that are never complete count in none."""

    lateness: Floats
    """A column for each of the orders that are to be helped."""
    tardiness: Floats
    late: Floats


class Effect(NamedTuple):
    remedy: Remedy
    words: str
    before: Figures
    after: Figures


class Remedies(NamedTuple):
    effects: Sequence[Effect] = ()
    skipped: str | None = None
    """Why none was tried."""
    untried: int = 0
    """How many more there were than the effort allows."""
    failed: Sequence[str] = ()
    """The changes under which the plant stands still or breaks a rule."""


def try_remedies(outcome: Outcome, traces: Sequence[Trace], jobs: Sequence[int]) -> Remedies:
    """Try what might help the ``jobs``, given the runs that `explained_runs` returns."""
    shop = traces[0].shop
    by_rule = outcome.trial is not None and outcome.trial.schedule is None
    effort = len(shop.operations) * (_RUNS_WITH_HOLDS if needs_holds(shop) and not by_rule else 1)
    affordable = _MOST_OPERATIONS // effort
    runs = min(len(traces), max(_FEWEST_REPLICATIONS, affordable // (_MOST_REMEDIES + 1)))
    traces, most = traces[:runs], min(_MOST_REMEDIES, affordable // runs - 1)
    if reason := _obstacle(outcome, traces) or (most < 1 and "the plant is too large"):
        return Remedies(skipped=reason)
    orders, baseline, effects, failed = None, traces, [], []
    if not by_rule:
        plan = outcome.given if outcome.trial and outcome.given else traces[0].as_plan()
        orders = schedule_of(shop, orders_of(plan))
        baseline = _runs(outcome, outcome.scenario, orders, runs)
        if _is_worse(baseline, traces):
            return Remedies(skipped="the schedule's machine orders do not hold without its times")
    given, before = _figures(traces, jobs), _figures(baseline, jobs)
    if not np.array_equal(given.lateness, before.lateness):
        effects.append(Effect(Remedy("retime"), "all work as early as it can", given, before))
    changes = Changes(outcome.scenario, orders, baseline[0])
    still_late = [job for job, own in zip(jobs, before.lateness.T, strict=True) if own.max() > 0]
    wanted = _candidates(changes, baseline[0], mean_lead_times(outcome, baseline), still_late)
    while wanted and most:
        remedy = next(iter(wanted))
        try:
            change: Change | None = changes.change(remedy, wanted.pop(remedy))
            after = change and _runs(outcome, change.scenario, change.orders, runs)
        except InputError:
            # As when the name for one more machine is taken.
            failed.append(f"{remedy.kind} for {remedy.resource}")
            continue
        if change and after:
            most -= 1
            if _is_worse(after, baseline):
                failed.append(change.words)
            else:
                effects.append(Effect(remedy, change.words, before, _figures(after, jobs)))
    return Remedies(effects, untried=len(wanted), failed=failed)


def _obstacle(outcome: Outcome, traces: Sequence[Trace]) -> str | None:
    if outcome.summary.command == "reschedule":
        return "after reschedule they would change the past"
    if outcome.summary.command == "simulate" and outcome.trial is None:
        return "the run has a rule or a process written in Python"
    return "the plant comes to a standstill" if any(trace.waits for trace in traces) else None


def _runs(outcome: Outcome, scenario: Scenario, orders: Schedule | None, runs: int) -> list[Trace]:
    if outcome.trial is None:
        assert orders is not None
        shop, plan, _ = plan_of(scenario, orders)
        return [run_plan(shop, plan)]
    trial = replace(outcome.trial, scenario=scenario, schedule=orders)
    return [trial.trace(replication) for replication in range(runs)]


def _is_worse(traces: Sequence[Trace], others: Sequence[Trace]) -> bool:
    """Whether a run stands still, or the first breaks more rules: a gain would then be void."""

    def faults(trace: Trace) -> Counter[str]:
        return Counter(found.kind for found in judge(trace).findings if found.kind != "deadline")

    if any(len(a.order) < len(b.order) for a, b in zip(traces, others, strict=True)):
        return True
    return bool(own := faults(traces[0])) and bool(own - faults(others[0]))


def _figures(traces: Sequence[Trace], jobs: Sequence[int]) -> Figures:
    rows = []
    for trace in traces:
        shop, ends = trace.shop, completions(trace).tolist()
        unit = shop.clock.ticks_per_unit
        lateness = [(ends[job] - (promised(shop.jobs[job]) or 0)) / unit for job in jobs]
        overdue = [
            job.weight * (end - job.due)
            for job, end in zip(shop.jobs, ends, strict=True)
            if job.due is not None and end != NOTHING and end > job.due
        ]
        rows.append((lateness, sum(overdue) / (unit * shop.weight_scale), len(overdue)))
    return Figures(*(np.array(column, float) for column in zip(*rows, strict=True)))


def _candidates(
    changes: Changes, trace: Trace, means: Sequence[MeanLeadTime | None], jobs: Sequence[int]
) -> dict[Remedy, list[int]]:
    """Return the remedies with the jobs that each is for. Each order's longest wait comes first."""
    positions = {job.id: k for k, job in enumerate(trace.shop.jobs)}

    def answers(job: int) -> Iterator[tuple[Remedy, int]]:
        # An order that waits for another is helped by what helps that one.
        pending, found = [job], []
        for each in pending:
            for reason, time in mean.waits if (mean := means[each]) else ():
                found += [(time, remedy, each) for remedy in changes.remedies(reason)]
                earlier = (
                    [positions[reason.resource or ""]] if reason.cause == "predecessor" else []
                )
                earlier += (
                    changes.makers(each, reason.resource) if reason.cause == "material" else ()
                )
                if earlier and earlier[0] not in pending and len(pending) <= _MOST_REMEDIES:
                    pending.append(earlier[0])
        return (item[1:] for item in sorted(found, key=lambda item: -item[0]))

    wanted: dict[Remedy, list[int]] = {}
    for remedy, job in filter(None, chain(*zip_longest(*map(answers, jobs)))):
        wanted.setdefault(remedy, []).append(job)
    return wanted

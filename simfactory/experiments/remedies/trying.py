"""Tries remedies for late orders by simulation.

A schedule's times no longer fit a plant with a machine more or longer hours, so it is run anew,
in two ways: see `Way`. The plant without the remedy is run in just the same ways, under the same
draws, and on both sides the way that serves an order best counts. So no gain could have been had
by re-timing alone. What that gains is reported as a remedy of its own.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain, zip_longest
from typing import Literal, NamedTuple

import numpy as np

from simfactory.analysis.judge.rows import plan_of, schedule_of
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.objectives import completions
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.remedies.changes import Change, Changes, Remedy
from simfactory.experiments.remedies.waiting import MeanLeadTime, mean_lead_times
from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.trace import Trace
from simfactory.optimizers.common.replay import orders_of
from simfactory.plant.holds import needs_holds
from simfactory.plant.rules import Candidate
from simfactory.plant.run import run_plan, run_rule

Way = Literal["sequence", "priorities", "rule"]
"""Each machine keeps its sequence and works as early as it can; or a free machine takes, of what
is ready, the work that was planned first. A run under a rule simply keeps that rule."""

_RETIMINGS = {
    "sequence": "start all work as early as it can",
    "priorities": "let machines take what is ready",
}
_MOST_REMEDIES = 6
_MOST_LINKS = 7
_FEWEST_REPLICATIONS = 5
# The effort is counted in simulated operations and not in seconds, so that a result repeats.
_MOST_EFFORT = 30_000
# Keeping no-wait jobs and longest waits together takes several runs.
_RUNS_WITH_HOLDS = 10
# A machine that goes by priorities looks at all that waits for it, each time that it chooses.
_LOOKS_PER_OPERATION = 40


class Figures(NamedTuple):
    """An order's lateness, the total tardiness and the number of late orders, in each run."""

    lateness: Floats
    tardiness: Floats
    late: Floats

    def rank(self) -> tuple[float, float]:
        return self.lateness.mean(), self.tardiness.mean()


class Effect(NamedTuple):
    job: int
    remedy: Remedy
    words: str
    way: Way
    before: Figures
    after: Figures


class Remedies(NamedTuple):
    effects: Sequence[Effect] = ()
    ways: Sequence[Way] = ()
    skipped: str | None = None
    """Why none was tried."""
    untried: int = 0
    """How many more there were than the effort allows."""
    failed: Sequence[str] = ()
    """The changes under which the plant stands still or breaks a rule."""


def try_remedies(outcome: Outcome, traces: Sequence[Trace], jobs: Sequence[int]) -> Remedies:
    """Try what might help the ``jobs``, given the runs that `explained_runs` returns."""
    fewest = min(len(traces), _FEWEST_REPLICATIONS)
    ways = _efforts(outcome, traces[0].shop, _MOST_EFFORT // fewest)
    if reason := _obstacle(outcome, traces) or (not ways and "the plant is too large"):
        return Remedies(skipped=reason)
    affordable = _MOST_EFFORT // sum(ways.values())
    runs = min(len(traces), max(fewest, affordable // (_MOST_REMEDIES + 1)))
    rerun, most = _Rerun(outcome, traces[:runs]), min(_MOST_REMEDIES, affordable // runs - 1)
    if not (baseline := rerun.in_ways(rerun.unchanged, list(ways))):
        return Remedies(skipped="the schedule does not hold once its times are changed")
    before = {job: rerun.figures(baseline, job) for job in jobs}
    effects, failed = list(rerun.retimings(before)), []
    jobs = [job for job in jobs if before[job][_best(before[job])].lateness.max() > 0]
    first = next(iter(baseline.values()))
    changes = Changes(rerun.unchanged, first[0])
    wanted = _candidates(changes, first[0].shop, mean_lead_times(outcome, first), jobs)
    while wanted and most:
        remedy = next(iter(wanted))
        try:
            if (change := changes.change(remedy, wanted.pop(remedy))) is None:
                continue
            most -= 1
            changed = rerun.in_ways(change, list(baseline))
        except InputError:
            # As when the name for one more machine is taken.
            failed.append(f"{remedy.kind} for {remedy.resource}")
            continue
        failed += [] if changed else [change.words]
        for job in jobs if changed else ():
            way, old, new = _compared(before[job], rerun.figures(changed, job))
            words = change.words + ", resequenced" * (way == "priorities")
            effects.append(Effect(job, remedy, words, way, old, new))
    return Remedies(effects, list(baseline), untried=len(wanted), failed=failed)


def _efforts(outcome: Outcome, shop: Shop, limit: int) -> dict[Way, int]:
    """Return the effort of a run in each way that the limit has room for."""
    size = len(shop.operations)
    if outcome.trial and outcome.trial.schedule is None:
        return {"rule": size} if 2 * size <= limit else {}
    sequence = size * (_RUNS_WITH_HOLDS if needs_holds(shop) else 1)
    offers = Counter(machine for step in shop.operations for machine in step.times).values()
    looks = sum(each * min(each, len(shop.jobs)) for each in offers)
    priorities = size + looks // _LOOKS_PER_OPERATION
    if (sequence + priorities) * (_MOST_REMEDIES // 2 + 1) <= limit:
        return {"sequence": sequence, "priorities": priorities}
    return {"sequence": sequence} if 2 * sequence <= limit else {}


def _obstacle(outcome: Outcome, traces: Sequence[Trace]) -> str | None:
    if outcome.summary.command == "reschedule":
        return "after reschedule they would change the past"
    if outcome.summary.command == "simulate" and outcome.trial is None:
        return "the run has a rule or a process written in Python"
    return "the plant comes to a standstill" if any(trace.waits for trace in traces) else None


def _best(figures: Mapping[Way, Figures]) -> Way:
    return min(figures, key=lambda way: figures[way].rank())


def _compared(
    before: Mapping[Way, Figures], after: Mapping[Way, Figures]
) -> tuple[Way, Figures, Figures]:
    way, old = _best(after), before[_best(before)]
    # Where the remedy changes which way is best, the total must not gain by that change either.
    totals = min(old, before[way], key=lambda each: each.tardiness.mean())
    return way, totals._replace(lateness=old.lateness), after[way]


class _Rerun:
    """Runs changes of a result's scenario once for each of the ``traces``, with its draws."""

    def __init__(self, outcome: Outcome, traces: Sequence[Trace]) -> None:
        self._trial, self._traces = outcome.trial, traces
        plan = outcome.trial.reading[1] if outcome.trial else traces[0].as_plan()
        orders = schedule_of(traces[0].shop, orders_of(plan)) if plan else None
        self.unchanged = Change("", outcome.scenario, orders)
        self._ranks = {entry[:2]: rank for rank, entry in enumerate(orders or ())}
        self._faults = _faults(traces[0])
        self._counted = np.flatnonzero(completions(traces[0]) != NOTHING).tolist()
        """A job that the schedule does not complete counts in no total."""

    def in_ways(self, change: Change, ways: Sequence[Way]) -> dict[Way, list[Trace]]:
        """Leave out a way in which a run stands still, or the first has a new kind of violation."""
        runs = {way: self._runs(change, way) for way in ways}
        return {
            way: own
            for way, own in runs.items()
            if not any(trace.waits for trace in own) and _faults(own[0]) <= self._faults
        }

    def _runs(self, change: Change, way: Way) -> list[Trace]:
        _, scenario, orders = change
        if self._trial is None:
            if way == "priorities" or orders is None:
                return [run_rule(shop_of(scenario), self._planned_first)]
            return [run_plan(*plan_of(scenario, orders)[:2])]
        trial = replace(self._trial, scenario=scenario, schedule=orders, evaluator="simulation")
        if way == "priorities":
            trial = replace(trial, schedule=None, rule=self._planned_first)
        return [trial.trace(replication) for replication in range(len(self._traces))]

    def _planned_first(self, candidate: Candidate) -> float:
        return self._ranks.get(candidate[:2], math.inf)

    def retimings(self, before: Mapping[int, Mapping[Way, Figures]]) -> Iterator[Effect]:
        """Yield what the unchanged plant's best way gains each job over the result's own runs."""
        for job, ways in before.items():
            way, given = _best(ways), self._figures(self._traces, job)
            if ways[way].lateness.mean() < given.lateness.mean():
                yield Effect(job, Remedy("retime"), _RETIMINGS[way], way, given, ways[way])

    def figures(self, runs: Mapping[Way, Sequence[Trace]], job: int) -> dict[Way, Figures]:
        return {way: self._figures(traces, job) for way, traces in runs.items()}

    def _figures(self, traces: Sequence[Trace], job: int) -> Figures:
        rows = []
        for trace in traces:
            shop, ends = trace.shop, completions(trace).tolist()
            late = [
                shop.jobs[k].weight * (ends[k] - due)
                for k in self._counted
                if (due := shop.jobs[k].due) is not None and ends[k] > due
            ]
            lateness, unit = ends[job] - (shop.jobs[job].promise or 0), shop.clock.ticks_per_unit
            rows.append((lateness / unit, sum(late) / (unit * shop.weight_scale), len(late)))
        return Figures(*np.array(rows).T)


def _faults(trace: Trace) -> Set[str]:
    return {found.kind for found in judge(trace).findings} - {"deadline"}


def _candidates(
    changes: Changes, shop: Shop, means: Sequence[MeanLeadTime | None], jobs: Sequence[int]
) -> dict[Remedy, list[int]]:
    """Return the remedies with the jobs that each is for. Each order's longest wait comes first."""
    positions = {job.id: k for k, job in enumerate(shop.jobs)}

    def answers(job: int) -> Iterator[tuple[Remedy, int]]:
        # An order that waits for another is helped by what helps that one.
        pending, found = [job], []
        for each in pending:
            for reason, time in mean.waits if (mean := means[each]) else ():
                found += [(time, remedy, each) for remedy in changes.remedies(reason)]
                earlier = changes.maker(each, reason) if reason.cause == "material" else None
                if reason.cause == "predecessor":
                    earlier = positions[reason.resource or ""]
                if earlier is not None and earlier not in pending and len(pending) < _MOST_LINKS:
                    pending.append(earlier)
        return (item[1:] for item in sorted(found, key=lambda item: -item[0]))

    wanted: dict[Remedy, list[int]] = {}
    for remedy, job in filter(None, chain(*zip_longest(*map(answers, jobs)))):
        wanted.setdefault(remedy, []).append(job)
    return wanted

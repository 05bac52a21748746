"""Boils runs down to the few numbers that risk analysis keeps, so that no trace need be kept."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from simfactory.analysis.activities import work_ends
from simfactory.analysis.long_run.sums import Sums
from simfactory.analysis.metrics.critical_path import critical_path
from simfactory.analysis.metrics.estimates import ratio
from simfactory.analysis.metrics.levels import entries
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_times, waiting_times
from simfactory.analysis.sequences import Sequences
from simfactory.model.distribution import Floats
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import STATES, Ints, Trace

FLOW_METRICS = ("throughput", "mean_flow_time", "mean_waiting", "mean_wip")

# Job quantiles come from the first replications only, where all of them would not fit in this.
_COMPLETIONS_KEPT = 20_000_000


class Runs(NamedTuple):
    """Some runs of one shop, in ticks, with a row for each run."""

    release: Ints
    entry: Ints
    completion: Ints
    """NOTHING for a job that a deadlock leaves unfinished."""
    waiting: Ints
    due_drift: Ints
    """How far random arrivals have moved each job's due date and deadline."""
    total_setup: Ints
    machine_times: Ints
    """For each machine, its time in each of `STATES`."""
    critical_work: Ints
    """For each machine, its operations' time on the critical path; NOTHING if it is not on it."""
    good: Floats
    """For each job, the units that came out good."""
    wait_excess: Ints
    """By how much all first attempts together exceeded their ``max_wait``."""

    @classmethod
    def of_traces(
        cls, planned: Shop, traces: Iterable[Trace], with_machines: bool = True
    ) -> "Runs":
        """Without machines, which cost most, only the flow metrics can be had."""
        blank = np.zeros((1, len(STATES))), [NOTHING]
        rows = [
            (
                *_of_jobs(planned, trace),
                *(_of_machines(trace) if with_machines else blank),
                good_units(trace),
                wait_excess(trace),
            )
            for trace in traces
        ]
        *counts, good, excess = zip(*rows, strict=True)
        columns: list[Any] = [np.array(column, np.int64) for column in counts]
        return cls(*columns, *map(np.array, (good, excess)))


def good_units(trace: Trace) -> Floats:
    """Return the units that each job has left after its last row. Scrap never adds any."""
    left = np.array([float(job.listed.quantity) for job in trace.shop.jobs])
    if trace.shop.has_chances:
        jobs = [trace.shop.operations[k].job for k in trace.operation[trace.order].tolist()]
        np.minimum.at(left, np.array(jobs, np.int64), trace.good[trace.order])
    return left


def wait_excess(trace: Trace) -> int:
    if Feature.MAX_WAITS not in features_of(trace.shop):
        return 0
    table, excess = Sequences(trace.shop, trace), 0
    for row in trace.order[trace.attempt[trace.order] == 0].tolist():
        wait, begin = table.steps[row].wait, table.wait_begin(row, trace.finish)
        if wait and begin is not None:
            excess += max(0, int(trace.start[row]) - begin - wait.most)
    return excess


def _of_machines(trace: Trace) -> tuple[object, ...]:
    path = critical_path(trace)
    critical = np.full(len(trace.shop.machines), NOTHING)
    critical[trace.machine[path]] = 0
    # A lot that runs out holds the path up only until the next row on it starts.
    ends = trace.finish[path]
    ends[:-1] = np.clip(trace.start[path[1:]], work_ends(trace)[path[:-1]], ends[:-1])
    np.add.at(critical, trace.machine[path], ends - trace.start[path])
    return machine_times(trace), critical


def _of_jobs(planned: Shop, trace: Trace) -> tuple[object, ...]:
    jobs = trace.shop.jobs
    drift = [
        (ran.due or 0) - (job.due or 0) or (ran.deadline or 0) - (job.deadline or 0)
        for ran, job in zip(jobs, planned.jobs, strict=True)
    ]
    per_job = [job.release for job in jobs], entries(trace), completions(trace)
    return *per_job, waiting_times(trace), drift, trace.setup_work.sum()


@dataclass(eq=False)
class Tally:
    """What is kept of consecutive replications, in the scenario's units unless said otherwise."""

    per_run: dict[str, Floats]
    """Each metric of each replication; NaN in a deadlocked one."""
    per_machine: dict[str, Floats] = field(default_factory=dict)
    """A row for each replication and a column for each machine."""
    job_sums: dict[str, Ints] = field(default_factory=dict)
    """Counts and ticks summed over the replications. Whole numbers add up alike in any order."""
    completions: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """A row for each of the first replications; infinite for an unfinished job."""
    recorded: list[Mapping[str, tuple[str, float]]] = field(default_factory=list)
    """For each replication with a user's processes, each figure's statistic and value."""
    periods: Sums | None = None
    """For long runs, the sums of those that reached their end, period by period."""

    def machine_means(self, name: str) -> Floats:
        """Return a figure's mean for each machine, over the runs that finished if any did."""
        is_finished = ~np.isnan(self.per_run["makespan"])
        runs = self.per_machine[name]
        return np.asarray((runs[is_finished] if is_finished.any() else runs).mean(axis=0))

    @classmethod
    def joined(cls, parts: Iterable["Tally"]) -> "Tally":
        """Join tallies of consecutive replications, letting go of each as it comes."""
        rows: list[Tally] = []
        sums: dict[str, Ints] = {}
        kept: list[Floats] = []
        periods = None
        for part in parts:
            rows.append(cls(part.per_run, part.per_machine, recorded=part.recorded))
            sums = {name: counts + sums.get(name, 0) for name, counts in part.job_sums.items()}
            if part.periods is not None:
                periods = part.periods if periods is None else periods + part.periods
            room = _COMPLETIONS_KEPT // max(1, part.completions.shape[1]) - sum(map(len, kept))
            if room > 0 or not kept:
                kept.append(part.completions[: max(1, room)])
        return cls(
            {name: np.concatenate([r.per_run[name] for r in rows]) for name in rows[0].per_run},
            {n: np.concatenate([r.per_machine[n] for r in rows]) for n in rows[0].per_machine},
            sums,
            np.concatenate(kept),
            [run for r in rows for run in r.recorded],
            periods,
        )


class Tallier:
    """Tallies the runs of one shop. Flow metrics count what happens after ``warm_up`` ticks."""

    def __init__(self, shop: Shop, warm_up: int = 0) -> None:
        self._unit = shop.clock.ticks_per_unit
        self._warm_up = warm_up
        self._end_of_time = shop.end_of_time or NEVER
        self._dated = np.array([k for k, job in enumerate(shop.jobs) if job.due is not None], int)
        self._due = np.array([shop.jobs[k].due for k in self._dated], np.int64)
        self._weight = np.array([shop.jobs[k].weight / shop.weight_scale for k in self._dated])
        self._deadline = np.array([NEVER if j.deadline is None else j.deadline for j in shop.jobs])
        with_yield = shop.jobs if shop.has_chances else []
        self._ordered = np.array([float(job.listed.quantity) for job in with_yield])
        self._has_max_waits = Feature.MAX_WAITS in features_of(shop)
        self._sites = np.array(shop.sites)
        self._promise = self._deadline.copy()
        self._promise[self._dated] = self._due

    def _within_hours(self, runs: Runs) -> Runs:
        """Count a job that outlasts the working hours as unfinished, as a deadlock leaves one."""
        is_beyond = runs.completion > self._end_of_time
        return runs._replace(completion=np.where(is_beyond, NOTHING, runs.completion))

    def tally(self, runs: Runs) -> Tally:
        runs = self._within_hours(runs)
        is_done = runs.completion != NOTHING
        end = runs.completion - runs.due_drift
        critical, is_critical = np.maximum(runs.critical_work, 0), runs.critical_work != NOTHING
        # An unlimited machine is on the critical path where one of its bays is.
        bays = np.flatnonzero(self._sites[: critical.shape[1]] != np.arange(critical.shape[1]))
        for values, combine in ((critical, np.add), (is_critical, np.logical_or)):
            combine.at(values.T, self._sites[bays], values.T[bays])
            values[:, bays] = 0
        horizon = runs.machine_times.sum(axis=2)
        per_machine = {
            f"{state}_share": ratio(runs.machine_times[:, :, k], horizon, state == "idle")
            for k, state in enumerate(STATES)
        }
        per_machine |= {s: runs.machine_times[:, :, k] / self._unit for k, s in enumerate(STATES)}
        per_machine["critical_probability"] = is_critical.astype(float)
        per_machine["critical_share"] = ratio(critical, critical.sum(axis=1, keepdims=True), 0)
        return Tally(
            self.metrics(runs),
            per_machine,
            {
                "finished": is_done.sum(axis=0),
                "on_time": (is_done & (end <= self._promise)).sum(axis=0),
                "within_deadline": (is_done & (end <= self._deadline)).sum(axis=0),
                "completion": runs.completion.sum(axis=0, where=is_done),
                "lateness": end.sum(axis=0, where=is_done),
                "waiting": runs.waiting.sum(axis=0, where=is_done),
            },
            np.where(is_done, runs.completion / self._unit, np.inf),
        )

    def metrics(self, runs: Runs) -> dict[str, Floats]:
        unit, completion = self._unit, self._within_hours(runs).completion
        late = (completion - runs.due_drift)[:, self._dated] - self._due
        makespan = completion.max(axis=1)
        counted = completion > self._warm_up if self._warm_up else completion != NOTHING
        jobs, period = counted.sum(axis=1), (makespan - self._warm_up) / unit
        in_plant = completion - np.maximum(runs.entry, self._warm_up)

        def total(ticks: Ints) -> Floats:
            return np.asarray(np.where(counted, ticks, 0).sum(axis=1) / unit)

        metrics = {
            "makespan": makespan / unit,
            "total_completion": completion.sum(axis=1) / unit,
            "max_lateness": late.max(axis=1) / unit if late.size else np.full(len(late), np.nan),
            "total_tardiness": (np.maximum(late, 0) * self._weight).sum(axis=1) / unit,
            "tardy_jobs": (late > 0).sum(axis=1),
            "total_setup": runs.total_setup / unit,
            "total_earliness": (np.maximum(-late, 0) * self._weight).sum(axis=1) / unit,
            "throughput": ratio(jobs, period),
            "mean_flow_time": ratio(total(completion - runs.release), jobs),
            "mean_waiting": ratio(total(runs.waiting), jobs),
            "mean_wip": ratio(total(in_plant), period),
        }
        if len(self._ordered):
            metrics["yield"] = ratio((runs.good * counted).sum(axis=1), counted @ self._ordered)
        if self._has_max_waits:
            metrics["wait_excess"] = runs.wait_excess / unit
            metrics["wait_exceeded"] = runs.wait_excess > 0
        is_finished = completion.min(axis=1) != NOTHING
        return {name: np.where(is_finished, values, np.nan) for name, values in metrics.items()}

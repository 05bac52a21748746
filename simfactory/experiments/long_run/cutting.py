"""Cuts a scenario's streams down to the copies that can matter before a run ends."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simfactory.analysis.long_run.from_trace import Bookkeeper
from simfactory.analysis.long_run.periods import Periods
from simfactory.analysis.metrics.levels import entries
from simfactory.model.distribution import Distribution, planned
from simfactory.model.errors import UnsupportedError
from simfactory.model.expansion import routed_jobs
from simfactory.model.indexing import shop_of
from simfactory.model.ledger import Ledger, long_run_clock, sources_of
from simfactory.model.scenario import Job, Scenario
from simfactory.model.scenario_fields import MAX_OPERATIONS
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.streams import Streams
from simfactory.model.time import Clock, Exact
from simfactory.model.trace import Ints, Trace

_MOST_ARRIVALS = 20_000_000
# Where this many times more lots arrive than the plant could take, the rest only wait outside.
_SURPLUS = 2
_LEAST_GUESS = 64


class TooLargeError(UnsupportedError):
    """The copies that matter are more than can be spelt out."""


@dataclass(eq=False)
class Cut:
    """A scenario with fewer copies, which runs as the whole one does until ``until``."""

    whole: Scenario
    until: Exact
    streams: Streams

    @property
    def shop(self) -> Shop:
        return self.streams.shop

    @cached_property
    def _books(self) -> Bookkeeper:
        return Bookkeeper(self.shop)

    @cached_property
    def _shortened(self) -> list[tuple[int, Job, range]]:
        """Each job that has lost copies: its place, itself, and the places of those kept."""
        found, first = [], 0
        for place, (job, kept) in enumerate(
            zip(self.whole.jobs, self.shop.scenario.jobs, strict=True)
        ):
            if kept.copies < job.copies:
                found.append((place, job, range(first, first + kept.copies)))
            first += kept.copies
        return found

    @property
    def lacks_makers(self) -> bool:
        """Whether a material that never comes in the cut may come from a copy that was left out."""
        lots = (self.shop.jobs[kept[0]].listed for _, _, kept in self._shortened)
        return any(step.produces for lot in lots for step in lot.operations)

    def widened(self, trace: Trace) -> "Cut | None":
        """Return a longer cut, if a copy that was left out might have entered in this run."""
        if not self._shortened:
            return None
        end, entry = self.until * self.shop.clock.ticks_per_unit, entries(trace)
        more = {}
        for _, job, kept in self._shortened:
            rows = trace.shop.jobs[kept[-1]].operations
            times = [entry[kept[-1]], *trace.setup_start[rows.start : rows.stop]]
            if (entered := min((time for time in times if time != NOTHING), default=end)) < end:
                more[job.id] = int(len(kept) * min(4, 1.1 * end / (entered + 1))) + _LEAST_GUESS
        copies = {job.id: job.copies for job in self.shop.scenario.jobs} | more
        seed, clock = self.streams.seed, self.shop.clock
        return _cut(self.whole, self.until, seed, copies, clock) if more else None

    def ledger(
        self, trace: Trace, replication: int, edges: Ints, window: tuple[int, int]
    ) -> Ledger:
        """Return the whole scenario's ledger: the copies that were left out wait outside."""
        ledger = self._books.ledger(trace, edges, window)
        source, periods = sources_of(self.whole)[1], Periods(ledger.edges, 1)
        for place, job, kept in self._shortened:
            if trace.shop.jobs[kept[-1]].release >= edges[-1]:
                continue
            if planned(job.interarrival):
                times, each = _arrivals(self.streams, job, replication, edges[-1])[len(kept) :], 1
            else:
                times, each = np.array([self.shop.jobs[kept[0]].release]), job.copies - len(kept)
            waited = periods.lengths(0 * times, times, edges[-1], each)[:, 0]
            released = periods.events(0 * times, times, each)[:, 0]
            ledger.lots["released"][:, source[place]] += released
            ledger.lots["outside"][:, source[place]] += waited
            model = self.shop.jobs[kept[0]]
            if not job.after:
                first = self._books.first_choice[model.operations.start]
                ledger.machines["queued"][:, self._books.listed_machine[first]] += waited
            if (due := model.promise) is not None:
                late = np.count_nonzero(times + due - model.release < edges[-1]) * each
                ledger.lots["overdue"][-1, source[place]] += late
        return ledger


def cut_down(
    scenario: Scenario, until: Exact, seed: int, replications: range, clock: Clock | None = None
) -> Cut:
    """Keep the copies that arrive before ``until`` in any of the replications, and one more.

    Of a stream that comes far faster than it can enter, only a guess is kept. So ask `Cut.widened`
    after each run.
    """
    sample = shop_of(_with_copies(scenario, {job.id: 2 for job in scenario.jobs}))
    clock = clock or long_run_clock(sample.clock, until)
    streams, end = Streams(replace(sample, clock=clock), seed), until * clock.ticks_per_unit
    copies = {}
    for job in (job for job in scenario.jobs if job.copies > 2):
        guess = _LEAST_GUESS + int(_SURPLUS * until * _fastest_pace(sample, job))
        gap = planned(job.interarrival)
        if not gap or until / gap > _SURPLUS * guess:
            copies[job.id] = guess
        else:
            runs = replications if isinstance(job.interarrival, Distribution) else replications[:1]
            copies[job.id] = 1 + max(len(_arrivals(streams, job, run, end)) for run in runs)
    return _cut(scenario, until, seed, copies, clock)


def _fastest_pace(sample: Shop, job: Job) -> float:
    """Return about how many lots could pass the job's slowest operation in a unit of time."""
    lot = next(each for each in sample.jobs if each.listed.id == job.id)
    paces = []
    for step in (sample.operations[k] for k in lot.operations):
        machines = [(sample.machines[m], time) for m, time in step.times.items()]
        if all(time and spec.bay_of == NOTHING for spec, time in machines):
            paces.append(sum(max(1, m.capacity // (lot.load or 1)) / time for m, time in machines))
    return min(paces, default=0) * sample.clock.ticks_per_unit


def _arrivals(streams: Streams, job: Job, replication: int, end: Exact) -> Ints:
    """Return when the copies are released, as far as that is before the tick ``end``."""
    clock, only = streams.shop.clock, range(replication, replication + 1)
    times, gap = np.array([clock.ticks(job.release)]), clock.ticks(planned(job.interarrival))
    while times[-1] < end and len(times) < job.copies:
        count = min(
            job.copies, len(times) + _LEAST_GUESS + int(1.05 * (end - int(times[-1])) / gap)
        )
        if count > _MOST_ARRIVALS:
            raise TooLargeError(f"over {_MOST_ARRIVALS:,} copies of job {job.id!r} arrive")
        draws = range(len(times) - 1, count - 1)
        gaps = streams.block(("gap", job.id), job.interarrival, only, draws)[0]
        times = np.append(times, times[-1] + gaps.cumsum())
    return np.asarray(np.maximum(times[times < float(end)], 0))


def _cut(whole: Scenario, until: Exact, seed: int, copies: Mapping[str, int], clock: Clock) -> Cut:
    scenario = _with_copies(whole, copies)
    size = sum(job.copies * len(job.operations) for job in routed_jobs(scenario))
    if size > MAX_OPERATIONS:
        raise TooLargeError(f"it has {size:,} operations, and the limit is {MAX_OPERATIONS:,}")
    shop = shop_of(scenario, denominator=clock.ticks_per_unit)
    return Cut(whole, until, Streams(replace(shop, is_long_run=True), seed))


def _with_copies(scenario: Scenario, copies: Mapping[str, int]) -> Scenario:
    """A stream keeps two copies at least, so that it stays one and its lots keep their names."""
    wanted = [(job, max(2, copies.get(job.id, job.copies))) for job in scenario.jobs]
    if all(job.copies <= most for job, most in wanted):
        return scenario
    jobs = [replace(job, copies=most) if most < job.copies else job for job, most in wanted]
    return replace(scenario, jobs=jobs)

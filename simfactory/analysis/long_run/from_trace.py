"""Makes a long run's ledger from a trace, which may go on past its end or stop with work undone."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from simfactory.analysis.long_run.periods import Periods
from simfactory.analysis.metrics.levels import entries
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_stretches, waiting_times
from simfactory.analysis.metrics.tally import good_units
from simfactory.analysis.sequences import Sequences
from simfactory.model.expansion import whole_job
from simfactory.model.ledger import Ledger, Visit, sources_of
from simfactory.model.records import table
from simfactory.model.scenario import Scenario
from simfactory.model.shop import NEVER, NOTHING, Shop, WaitLimits
from simfactory.model.trace import DOWN, IDLE, STATES, Ints, Trace


def listed_machines(scenario: Scenario) -> Ints:
    """Return for each single machine the place of the listed one of which it is a copy."""
    copies = [machine.copies for machine in scenario.machines]
    return np.repeat(np.arange(len(copies)), copies)


class Bookkeeper:
    """Holds what all the runs of one shop share."""

    def __init__(self, shop: Shop) -> None:
        self.shop, scenario = shop, shop.scenario
        copies = np.array([job.copies for job in scenario.jobs])
        self.listed_job = np.repeat(np.arange(len(copies)), copies)
        self.number = np.arange(len(shop.jobs)) - (copies.cumsum() - copies)[self.listed_job]
        self.source = np.array(sources_of(scenario)[1])[self.listed_job]
        self.is_begun = np.array([job.listed.at is not None for job in shop.jobs])
        # The deadline that stands for the end of all working hours was promised to nobody.
        self.has_promise = np.array([j.promise not in (None, shop.end_of_time) for j in shop.jobs])
        self.ordered = np.array([float(job.listed.quantity) for job in shop.jobs])
        self.site = np.array(shop.sites)
        self.listed_machine = listed_machines(scenario)[self.site]
        self.job = np.array([step.job for step in shop.operations])
        self.first_choice = np.array([self.site[[*step.times]].min() for step in shop.operations])
        self.has_wait = np.array([step.wait is not None for step in shop.operations])

    @cached_property
    def place_in_route(self) -> Ints:
        """For each operation, counted with those that ``at`` says are done."""
        scenario = self.shop.scenario
        routes = (whole_job(scenario, job) for job in scenario.jobs)
        whole = np.array([len(job.operations) for job in routes])[self.listed_job]
        stops = np.array([job.operations.stop for job in self.shop.jobs])
        return np.asarray(np.arange(len(self.job)) + (whole - stops)[self.job])

    def ledger(self, trace: Trace, edges: Ints, window: tuple[int, int] = (0, 0)) -> Ledger:
        """Return the sums between the ``edges``, and the visits that start in the ``window``."""
        ledger = Ledger.blank(self.shop.scenario, self.shop.clock, edges)
        run = _Run(self, trace, ledger.edges)
        run.add_lots(ledger.lots)
        run.add_states(ledger.machines)
        run.add_attempts(ledger.machines)
        return replace(ledger, visits=run.visits(*window)) if window[0] < window[1] else ledger


def _or_never(times: Ints) -> Ints:
    return np.where(times == NOTHING, NEVER, times)


class _Run:
    def __init__(self, books: Bookkeeper, trace: Trace, edges: Ints) -> None:
        self.books, self.trace, self.shop = books, trace, trace.shop
        self.edges, self.end = edges, int(edges[-1])
        self.job = books.job[trace.operation]
        self.completion = completions(trace)

    def add_lots(self, sums: Any) -> None:
        books, trace, jobs = self.books, self.trace, self.shop.jobs
        periods, source, done = Periods(self.edges, sums.shape[1]), books.source, self.completion
        release = np.array([job.release for job in jobs])
        due = np.where(books.has_promise, [job.promise or 0 for job in jobs], NEVER)
        is_timed = ~books.is_begun
        is_dated, flow = is_timed & (due != NEVER), (done - release) * is_timed.astype(float)
        at_completion = {
            "completed": 1,
            "ordered": books.ordered,
            "good": good_units(trace),
            "timed": is_timed,
            "flow": flow,
            "flow_squared": flow**2,
            "waiting": waiting_times(trace) * is_timed,
            "dated": is_dated,
            "on_time": is_dated & (done <= due),
            "tardiness": np.maximum(done - due, 0) * is_dated,
        }
        for name, amount in at_completion.items():
            sums[name] = periods.events(source, done, amount)
        entry = np.where(books.is_begun, release, _or_never(entries(trace)))
        sums["released"] = periods.events(source, release)
        sums["outside"] = periods.lengths(source, release, entry)
        sums["in_plant"] = periods.lengths(source, entry, _or_never(done))
        is_overdue = (
            is_dated & (np.maximum(due, release) < self.end) & (_or_never(done) >= self.end)
        )
        sums["overdue"][-1] = np.bincount(source, is_overdue, sums.shape[1])
        rows, is_exceeded = self._limited_waits()
        for name, amount in (("limited_waits", 1), ("exceeded_waits", is_exceeded)):
            sums[name] = periods.events(source[self.job[rows]], trace.start[rows], amount)

    def _limited_waits(self) -> tuple[Ints, Ints]:
        """Return the first attempts that started under a ``max_wait``, and whether too late."""
        start = self.trace.start
        found = [
            (row, start[row] - begin > wait.most)
            for row, wait, begin in self.waits
            if wait.most != NEVER and start[row] != NOTHING and not self.trace.attempt[row]
        ]
        rows, is_exceeded = np.array(found, np.int64).reshape(-1, 2).T
        return rows, is_exceeded

    @cached_property
    def waits(self) -> list[tuple[int, WaitLimits, int]]:
        """Each row that has limits on its wait, with the instant from which they count."""
        trace = self.trace
        if not len(rows := np.flatnonzero(self.books.has_wait[trace.operation])):
            return []
        sequences, finish = Sequences(self.shop, trace), _or_never(trace.finish)
        found = (
            (k, sequences.steps[k].wait, sequences.wait_begin(k, finish)) for k in rows.tolist()
        )
        return [(row, wait, begin) for row, wait, begin in found if wait and begin is not None]

    def add_states(self, sums: Any) -> None:
        trace, periods = self.trace, Periods(self.edges, sums.shape[1])

        def closed(begin: Ints, end: Ints) -> Ints:
            return np.where((begin != NOTHING) & (end == NOTHING), self.end, end)

        finish, setup_end = closed(trace.start, trace.finish), trace.setup_end
        whole = replace(
            trace, finish=finish, setup_end=closed(trace.setup_start, setup_end), end=self.end
        )
        machine, state, begin, end, _ = machine_stretches(whole)
        is_planned = np.zeros(len(state), bool)
        for stop in trace.maintenance:
            # The stretches are by machine and time, and those of one stop lie within it.
            first, last = np.searchsorted(machine, [stop.machine, stop.machine + 1])
            low, high = first + np.searchsorted(begin[first:last], [stop.begin, stop.end])
            is_planned[low:high] = state[low:high] == DOWN
        masks = {name: (state == k) & ~is_planned for k, name in enumerate(STATES) if k != IDLE}
        owner = self.books.listed_machine[machine]
        for name, here in (masks | {"maintenance": is_planned}).items():
            if here.any():
                sums[name] = periods.lengths(owner[here], begin[here], end[here])

    def add_attempts(self, sums: Any) -> None:
        books, trace, periods = self.books, self.trace, Periods(self.edges, sums.shape[1])
        start, owner = _or_never(trace.start), books.listed_machine[trace.machine]
        first_choice = books.listed_machine[books.first_choice[trace.operation]]
        queue = np.where(start < self.end, owner, first_choice)
        sums["queued"] = periods.lengths(queue, self.ready, start)
        sums["lots"] = periods.events(owner, start)
        sums["runs"] = periods.events(owner, start, trace.batch == np.arange(len(start)))
        sums["setups"] = periods.events(owner, trace.setup_start, trace.setup_work > 0)

    @cached_property
    def ready(self) -> Ints:
        """When each row could have started but for its machine; NEVER if that did not come."""
        trace, shop = self.trace, self.shop
        previous, finish = self._previous_rows(), _or_never(trace.finish)
        ready = np.where(previous == NOTHING, 0, finish[previous])
        if shop.transport or shop.random_transport:
            # A lot that runs out frees its machine before it leaves.
            cleared = trace.cleared[previous]
            left = np.where(
                cleared == NOTHING, NOTHING, np.maximum(cleared, trace.finish[previous])
            )
            has_travelled = (previous != NOTHING) & (left != NOTHING) & (trace.arrival > left)
            ready += (trace.arrival - left) * has_travelled
        completion = _or_never(self.completion)
        for job in shop.jobs:
            for row in job.operations if job.routing == "concurrent" else ():
                ready[row] = finish[list(shop.operations[row].after)].max(initial=0)
            if job.after:
                rows = slice(job.operations.start, job.operations.stop)
                ready[rows] = np.maximum(ready[rows], completion[list(job.after)].max())
        for row, wait, begin in self.waits:
            ready[row] = max(ready[row], begin + wait.least)
        ready = np.maximum(ready, np.array(shop.releases)[trace.operation])
        # An operation may start on a first transfer lot, before the previous one has ended.
        return np.where(trace.is_void, NEVER, np.minimum(ready, _or_never(trace.start)))

    def _previous_rows(self) -> Ints:
        """Return for each row the one that its lot does before it, or NOTHING."""
        trace = self.trace
        turn = np.full(len(self.job), len(self.job) + 1)
        turn[[row for row, wait in trace.waits.items() if wait.reason != "precedence"]] -= 1
        turn[trace.order] = np.arange(len(trace.order))
        rows = np.lexsort((turn, self.job))
        rows = rows[~trace.is_void[rows]]
        previous = np.full(len(self.job), NOTHING)
        previous[rows[1:]] = np.where(self.job[rows[1:]] == self.job[rows[:-1]], rows[:-1], NOTHING)
        return previous

    def visits(self, begin: int, end: int) -> Any:
        books, trace, start = self.books, self.trace, self.trace.start[self.trace.order]
        rows = trace.order[(begin <= start) & (start < min(end, self.end))]
        rows = rows[np.lexsort((self.job[rows], trace.start[rows]))]
        kept = ("attempt", "setup_start", "setup_end", "start", "quantity")
        has_ended = (trace.finish[rows] != NOTHING) & (trace.finish[rows] < self.end)
        return table(
            Visit,
            len(rows),
            job=books.listed_job[self.job[rows]],
            number=books.number[self.job[rows]],
            operation=books.place_in_route[trace.operation[rows]],
            machine=books.site[trace.machine[rows]],
            ready=self.ready[rows],
            finish=np.where(has_ended, trace.finish[rows], NOTHING),
            good=np.where(has_ended, trace.good[rows], trace.quantity[rows]),
            **{name: getattr(trace, name)[rows] for name in kept},
        )

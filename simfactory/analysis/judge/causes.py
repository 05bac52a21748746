"""Traces every late start back to the violation that caused it."""

from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from simfactory.analysis.judge.job_rules import missed_deadline
from simfactory.analysis.judge.limits import Limit, finding, limits
from simfactory.analysis.judge.staffing import duties
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Consequence, Finding
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace


class Causes:
    """``findings`` are the plan's own faults that delay work. Delays are filed beneath them.

    The run has planned durations and so no repeated attempts: its rows are the operations.
    """

    def __init__(
        self, trace: Trace, planned: Timetable, actual: Timetable, findings: list[Finding]
    ) -> None:
        self.findings = list(findings)
        self._trace = trace
        self._planned = planned
        self._actual = actual
        self._root: dict[int, Finding] = {}
        """The violation behind each operation that ends later than its plan expects."""
        self._crew_ends = [
            sorted(zip(each.end.tolist(), each.row.tolist(), strict=True))
            for each in duties(actual)
        ]
        self._own: dict[int, Finding] = {}
        for found in sorted(findings, key=lambda found: found.amount or 0):
            self._own[found.operation] = found
        is_late = (actual.start > planned.start) | (actual.end > planned.end)
        for operation in trace.order[np.flatnonzero(is_late[trace.order])].tolist():
            self._explain(operation)

    def _explain(self, operation: int) -> None:
        planned, actual = int(self._planned.start[operation]), int(self._actual.start[operation])
        own = self._own.get(operation)
        if own and (own.amount or 0) >= actual - planned:
            self._root[operation] = own
            return
        reasons = sorted((x for x in self._reasons(operation) if x.time > planned), reverse=True)
        root = next((self._root[x.other] for x in reasons if x.other in self._root), own)
        reason = reasons[0] if reasons else Limit(actual, "transport", self._came_from(operation))
        # A delay can reshuffle who gets a place or a crew, and so reach work that it never touches.
        if root is None and reason.kind in ("blocked", "crew", "exclusive") and self._root:
            root = next(reversed(self._root.values()))
        if root is None:
            root = own = finding(self._planned, operation, reason._replace(time=actual))
            self.findings.append(own)
        self._root[operation] = root
        if own is None:
            clock = self._trace.shop.clock
            message = (
                f"{self._planned.say_planned(operation)} and starts"
                f" {clock.say_span(actual - planned)} late, at {clock.say_instant(actual)}."
            )
            machine = int(self._actual.machine[operation])
            root.knock_on.append(
                Consequence(operation, machine, planned, actual - planned, message)
            )

    def _came_from(self, operation: int) -> int:
        return int(self._actual.came_from[operation])

    def _reasons(self, operation: int) -> Iterator[Limit]:
        """Yield what held the operation up in the run."""
        trace, table, shop = self._trace, self._actual, self._trace.shop
        previous, source = int(table.previous[operation]), self._came_from(operation)
        setup_start = table.setup_start.get(operation)
        for limit in limits(table, operation):
            is_setup_late = limit.kind == "setup" and limit.other == table.holder[operation]
            free = 0 if previous == NOTHING else int(table.end[previous])
            yield limit._replace(time=table.setup_done(operation, free)) if is_setup_late else limit
        if previous in trace.unblocked_by:
            time = table.setup_done(operation, int(trace.departure[previous]))
            yield from (Limit(time, "blocked", k) for k in (previous, trace.unblocked_by[previous]))
        if source != NOTHING and table.travel(source, operation):
            time = int(trace.arrival[operation])
            time = (
                table.setup_done(operation, time) if table.needs_part_for_setup(operation) else time
            )
            yield from (Limit(time, "transport", k) for k in (source, previous))
        for crew, _ in table.crews[operation]:
            yield from self._crew_wait(operation, crew, int(table.start[operation]), False)
        for crew, _ in shop.machines[table.machine[operation]].setup_crews:
            if setup_start is not None:
                yield from self._crew_wait(operation, crew, setup_start, True)

    def _crew_wait(self, operation: int, crew: int, begin: int, is_setup: bool) -> Iterator[Limit]:
        """Yield the duty that last freed someone of the crew before ``begin``."""
        ends = self._crew_ends[crew]
        position = bisect_right(ends, (begin, len(self._actual.machine)))
        for end, other in ends[max(0, position - 3) : position]:
            if other != operation:
                yield Limit(
                    self._actual.setup_done(operation, end) if is_setup else end, "crew", other
                )

    def deadlines(self) -> Iterator[Finding]:
        """Yield the deadlines that the plan misses. Those that only the run misses are knock-on."""
        for job, spec in enumerate(self._trace.shop.jobs):
            if spec.deadline is None:
                continue
            in_plan = next(missed_deadline(self._planned, job), None)
            in_run = next(missed_deadline(self._actual, job), None)
            if in_run and not in_plan and in_run.operation in self._root:
                self._root[in_run.operation].knock_on.append(
                    Consequence(
                        in_run.operation, in_run.machine, in_run.time, in_run.amount, in_run.message
                    )
                )
            elif missed := in_run or in_plan:
                yield missed

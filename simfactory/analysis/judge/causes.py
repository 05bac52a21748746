"""Traces every late start back to the violation that caused it."""

from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

from simfactory.analysis.judge.job_rules import long_waits, missed_deadline
from simfactory.analysis.judge.limits import Limit, finding, limits
from simfactory.analysis.judge.pacing import freed_crews
from simfactory.analysis.judge.staffing import SETUP, duties
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Consequence, Finding, Kind
from simfactory.analysis.metrics.stock import accounts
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
        self._duties = list(duties(actual))
        self._crew_ends = [
            sorted(zip(each.end.tolist(), each.last.tolist(), strict=True)) for each in self._duties
        ]
        self._supplies = accounts(actual, actual.end)
        self._tools: dict[int, list[int]] = {}
        for hold in trace.shop.holds:
            self._tools.setdefault(hold.first, []).append(hold.crew)
        self._turns = _turns(planned, actual)
        self._own: dict[int, Finding] = {}
        for found in sorted(findings, key=lambda found: found.amount or 0):
            self._own[found.operation] = found
        self._of_batch = {int(actual.batch[row]): found for row, found in self._own.items()}
        is_late = (actual.start > planned.start) | (actual.end > planned.end)
        self._open_ends: list[int] = []
        """Work that ends late, by the fault of a row that is not explained yet."""
        for operation in trace.order[is_late[trace.order]].tolist():
            self._explain(operation)
            # What keeps a crew from paused work may have started after that work.
            now = int(actual.start[operation])
            self._open_ends = [k for k in self._open_ends if not self._explain_end(k, now)]
        self._file_long_waits()

    def _explain(self, operation: int) -> None:
        planned, actual = int(self._planned.start[operation]), int(self._actual.start[operation])
        own = self._own.get(operation)
        if own and (own.amount or 0) >= actual - planned:
            self._root[operation] = own
            return
        if actual == planned:
            self._open_ends.append(operation)
            return
        # A batch waits for the last of its lots.
        lots = self._actual.batch_of(operation)
        held_up = [(x, row) for row in lots for x in self._reasons(row) if x.time > planned]
        held_up.sort(reverse=True)
        reasons = [limit for limit, _ in held_up]
        shared = self._of_batch.get(lots[0]) or next(filter(None, map(self._root.get, lots)), None)
        if shared and (shared.amount or 0) >= actual - planned:
            reasons = []
        root = next((self._root[x.other] for x in reasons if x.other in self._root), own or shared)
        reason = reasons[0] if reasons else Limit(actual, "transport", self._came_from(operation))
        # A delay can reshuffle who gets a place or a crew, and so reach work that it never touches.
        if (
            root is None
            and reason.kind in ("blocked", "crew", "exclusive", "material")
            and self._root
        ):
            root = next(reversed(self._root.values()))
        if root is None:
            row = held_up[0][1] if held_up else operation
            root = self._own[row] = finding(self._planned, row, reason._replace(time=actual))
            own = root if row == operation else None
            self.findings.append(root)
        self._root[operation] = root
        if own is None:
            self._file_delay(root, operation, "starts", planned, actual)

    def _file_delay(self, root: Finding, row: int, verb: str, planned: int, actual: int) -> None:
        clock, machine = self._trace.shop.clock, int(self._actual.machine[row])
        message = (
            f"{self._planned.say_planned(row)} and {verb}"
            f" {clock.say_span(actual - planned)} late, at {clock.say_instant(actual)}."
        )
        root.knock_on.append(Consequence(row, machine, planned, actual - planned, message))

    def _explain_end(self, operation: int, now: int) -> bool:
        """It starts on time, but its transfer lots are late, or its crew after a pause.

        Return whether that is settled. It is not while work may yet start that keeps its crew.
        """
        table, first = self._actual, int(self._actual.batch[operation])
        root = self._root.get(table.feeders.get(operation, NOTHING)) or self._of_batch.get(first)
        root = root or next(filter(None, map(self._root.get, self._rivals_in_pauses(first))), None)
        if root:
            self._root[operation] = root
            planned, actual = int(self._planned.end[operation]), int(table.end[operation])
            self._file_delay(root, operation, "ends", planned, actual)
        return root is not None or int(table.end[operation]) < now

    def _rivals_in_pauses(self, row: int) -> Iterator[int]:
        """Yield the rows that had one of its crews during one of its pauses, in the run."""
        for (_, begin), (end, _) in pairwise(self._actual.stretches.get((row, False), ())):
            for crew, _ in freed_crews(self._trace.shop, self._actual.crews[row]):
                own = self._duties[crew]
                rows = own.row[(own.begin < end) & (own.end > begin)]
                yield from reversed(rows.tolist())

    def _came_from(self, operation: int) -> int:
        return int(self._actual.came_from[operation])

    def _reasons(self, operation: int) -> Iterator[Limit]:
        """Yield what held the operation up in the run."""
        trace, table, shop = self._trace, self._actual, self._trace.shop
        previous, source = int(table.previous[operation]), self._came_from(operation)
        setup_start = table.setup_start.get(operation)
        for limit in limits(table, operation):
            is_setup_late = limit.kind == "setup" and limit.other == table.holder[operation]
            free = 0 if previous == NOTHING else int(table.freed[previous])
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
        start = int(table.start[operation])
        needed = [crew for crew, need in table.crews[operation] if need]
        for crew in (*needed, *self._tools.get(operation, ())):
            yield from self._crew_wait(operation, crew, start, False)
        for material, _ in table.steps[operation].consumes:
            added = self._supplies[material].added
            position = bisect_right(added, start, key=lambda each: each.time)
            why = f"it waits for {shop.materials[material].id}"
            for time, _, row in added[max(0, position - 3) : position]:
                yield Limit(time, "material", row, why)
        yield from self._turns.get(operation, ())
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

    def _file_long_waits(self) -> None:
        """A wait that only the run makes too long is a knock-on."""
        in_plan = {found.operation for found in long_waits(self._planned)}
        for late in long_waits(self._actual):
            if late.operation not in in_plan and (root := self._root.get(late.operation)):
                excess = self._trace.shop.clock.say_span(late.amount or 0)
                message = f"{self._actual.label(late.operation)} exceeds its max_wait by {excess}."
                root.knock_on.append(
                    Consequence(late.operation, late.machine, late.time, late.amount, message)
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


def _turns(planned: Timetable, actual: Timetable) -> dict[int, list[Limit]]:
    """Tools and materials go out in the order of the plan, so work waits for that before it."""
    tools = {hold.crew for hold in planned.shop.holds}
    queues: list[tuple[Kind, list[int]]] = [
        ("material", [each.row for each in account.taken])
        for account in accounts(planned, planned.end)
    ]
    for crew, own in enumerate(duties(planned) if tools else ()):
        queues += [("crew", own.row[own.kind != SETUP].tolist())] if crew in tools else []
    turns: dict[int, list[Limit]] = {}
    for kind, rows in queues:
        latest = Limit(NOTHING, kind)
        for row in rows:
            turns.setdefault(row, []).append(latest)
            latest = max(latest, Limit(int(actual.start[row]), kind, row))
    return turns

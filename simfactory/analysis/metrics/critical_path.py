"""The chain of activities that ends last, each of which waited for the one before it."""

from collections.abc import Iterator

import numpy as np

from simfactory.analysis.activities import work_ends
from simfactory.analysis.sequences import Sequences
from simfactory.model.shop import NOTHING
from simfactory.model.supplies import Supplies
from simfactory.model.trace import Trace


def critical_path(trace: Trace) -> list[int]:
    """Return the rows in order of time, one for a batch. An unfinished run has none.

    From the last row, step back to whatever was ready last: its part, its machine, its crew, a
    tool or a material. The path begins where a release came later than all of these. A planned
    start does not end it, or a schedule that is kept would have no path.
    """
    if not trace.is_finished or not len(trace.order):
        return []
    waits = _Waits(trace)
    path: list[int] = []
    seen: set[int] = set()
    row, counts = int(np.argmax(trace.finish)), True
    while row != NOTHING and trace.batch[row] not in seen:
        seen.add(trace.batch[row])
        if counts:
            path.append(row)
        row, counts = waits.cause_of(row)
    return path[::-1]


class _Waits:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.table = Sequences(trace.shop, trace)
        self.supplies = supplies = Supplies(trace.shop)
        self.freed: dict[tuple[int, int], int] = {}
        """By supply and instant, the last row that gave some of it."""
        work_end = work_ends(trace)
        for row in sorted(trace.order.tolist()) if supplies.initial else ():
            crews = self.table.crews[row] if trace.batch[row] == row else ()
            for supply, _ in crews:
                self.freed[supply, int(work_end[row])] = row
            for supply, _ in supplies.gives.get(trace.operation[row], ()):
                self.freed[supply, int(trace.finish[row])] = row

    def _predecessors(self, row: int) -> Iterator[int]:
        """Of another job that may go back and forth, only its last row counts."""
        table = self.table
        for other in table.predecessors(row):
            job = table.steps[other].job
            is_last_only = job != table.steps[row].job and table.shop.jobs[job].has_chances
            yield table.rows_of(job)[-1] if is_last_only else other

    def cause_of(self, row: int) -> tuple[int, bool]:
        """Return the row that this one's batch waited for, and whether for its end or start."""
        trace, table, shop = self.trace, self.table, self.trace.shop
        batch = table.batch_of(row)
        first, causes = batch[0], [(max(map(shop.release, trace.operation[batch])), NOTHING, True)]
        if (previous := int(table.previous[row])) != NOTHING:
            previous = max(table.batch_of(previous), key=trace.departure.__getitem__)
            is_early_setup = trace.setup_work[first] and not (
                shop.machines[trace.machine[row]].setup_needs_part
            )
            free = trace.setup_end[first] if is_early_setup else trace.departure[previous]
            made_room = trace.unblocked_by.get(previous)
            causes.append((free, previous, True) if made_room is None else (free, made_room, False))
        for part in batch:
            earlier = (*self._predecessors(part), *table.rivals(part))
            causes += [(trace.finish[k], k, True) for k in earlier]
            if (source := int(table.came_from[part])) != NOTHING:
                sets_off = max(trace.cleared[source], trace.finish[source])
                travel = trace.arrival[part] - sets_off if shop.transport else 0
                causes.append((trace.finish[source] + travel, source, True))
        # Of equal causes the last counts, so the part comes before the machine and the release.
        time, cause, counts = max(reversed(causes), key=lambda each: each[0])
        start = int(trace.start[row])
        takes = (each for k in batch for each in self.supplies.takes.get(trace.operation[k], ()))
        for supply, _ in (*table.crews[row], *takes) if self.freed and start > time else ():
            if (other := self.freed.get((supply, start), first)) != first:
                return other, True
        return cause, counts

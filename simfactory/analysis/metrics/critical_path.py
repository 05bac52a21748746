"""The chain of operations that ends last, each of which waited for the one before it."""

from bisect import bisect_right

import numpy as np

from simfactory.analysis.judge.timetable import Timetable
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Trace


def critical_path(trace: Trace) -> list[int]:
    """Return the operations in order of time. An unfinished run has none.

    From the last operation, step back to whatever was ready last: its part, its machine or its
    crew. The path begins where a release came later than all of these. A planned start does not
    end it, or a schedule that is kept would have no path.
    """
    if not trace.is_finished:
        return []
    walk = _Walk(trace)
    path: list[int] = []
    seen: set[int] = set()
    operation, counts = int(np.argmax(trace.finish)), True
    while operation != NOTHING and operation not in seen:
        seen.add(operation)
        if counts:
            path.append(operation)
        operation, counts = walk.cause_of(operation)
    return path[::-1]


class _Walk:
    def __init__(self, trace: Trace) -> None:
        self.trace = trace
        self.table = Timetable.of_trace(trace)
        self.crew_ends: list[list[tuple[int, int]]] = [[] for _ in trace.shop.crews]
        for operation in trace.order.tolist() if trace.shop.crews else ():
            for crew, _ in trace.shop.operations[operation].crews:
                self.crew_ends[crew].append((int(trace.finish[operation]), operation))
        for ends in self.crew_ends:
            ends.sort()

    def cause_of(self, operation: int) -> tuple[int, bool]:
        """Return the operation that this one waited for, and whether for its end or its start."""
        trace, table, shop = self.trace, self.table, self.trace.shop
        step, source = shop.operations[operation], int(table.came_from[operation])
        causes = [(shop.release(operation), NOTHING, True)]
        if (previous := int(table.previous[operation])) != NOTHING:
            is_early_setup = trace.setup_work[operation] and not (
                shop.machines[trace.machine[operation]].setup_needs_part
            )
            free = trace.setup_end[operation] if is_early_setup else trace.departure[previous]
            made_room = trace.unblocked_by.get(previous)
            causes.append((free, previous, True) if made_room is None else (free, made_room, False))
        rivals = [k for k in step.exclusive if table.rank[k] < table.rank[operation]]
        causes += [(trace.finish[k], k, True) for k in (*table.predecessors(operation), *rivals)]
        if source != NOTHING:
            travel = trace.arrival[operation] - trace.cleared[source] if shop.transport else 0
            causes.append((trace.finish[source] + travel, source, True))
        # Of equal causes the last counts, so the part comes before the machine and the release.
        time, cause, counts = max(reversed(causes), key=lambda each: each[0])
        start = int(trace.start[operation])
        for crew, _ in step.crews if start > time else ():
            ends = self.crew_ends[crew]
            end, other = ends[bisect_right(ends, (start, len(trace.start))) - 1]
            if end == start and other != operation:
                return other, True
        return cause, counts

"""Checks that no crew is needed in more places than it has people, or tools."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.shop import NEVER, NOTHING, ShopHold
from simfactory.model.trace import Ints

BEGUN, HOLD, WORK, SETUP = range(4)
"""The kinds of duty: paused work that goes on, a held tool, an operation, and a setup."""


class Duties(NamedTuple):
    """A crew's parts in operations, setups and holds, in the order in which they are served."""

    begin: Ints
    end: Ints
    need: Ints
    kind: Ints
    row: Ints
    last: Ints
    """The row with which it ends. Only for a hold is that another."""


def duties(table: Timetable) -> Iterator[Duties]:
    """Yield each crew's duties. A batch is one duty."""
    shop = table.shop
    if not shop.crews:
        return
    # For each crew, three numbers for each duty: its row, its kind, and its need.
    listed: list[list[int]] = [[] for _ in shop.crews]
    has_setup = (table.setup > 0).tolist()
    for spec, lane in zip(shop.machines, table.lanes, strict=True):
        for k in lane.tolist():
            for crew, count in table.crews[k]:
                listed[crew] += k, WORK, count
            for crew, count in spec.setup_crews if has_setup[k] else ():
                listed[crew] += k, SETUP, count
    held: list[list[tuple[int, ...]]] = [[] for _ in shop.crews]
    for hold in shop.holds:
        held[hold.crew] += _held(table, hold)
    setup_start, setup_end = table.setup_periods()
    for people, numbers, holds in zip(shop.crews, listed, held, strict=True):
        row, kind, need = np.array(numbers, np.int64).reshape(-1, 3).T
        begin = np.where(kind == SETUP, setup_start[row], table.start[row])
        end = np.where(kind == SETUP, setup_end[row], table.freed[row])
        found = np.column_stack([begin, end, need, kind, row, row])[need > 0]
        if people.free_in_pauses and table.stretches:
            found = np.array(list(_without_pauses(table, found.tolist())), np.int64).reshape(-1, 6)
        own = Duties(*np.concatenate([found, np.array(holds, np.int64).reshape(-1, 6)]).T)
        # At one instant, work of no length is served first, then what has begun, and setups last.
        turn = np.where(own.kind == HOLD, WORK, own.kind)
        turn[(own.end <= own.begin) & (turn == WORK)] = NOTHING
        order = np.lexsort((table.rank[own.row], turn, own.begin))
        yield Duties(*(column[order] for column in own))


def _without_pauses(table: Timetable, whole: list[list[int]]) -> Iterator[tuple[int, ...]]:
    for begin, end, need, kind, row, _ in whole:
        first, *rest = table.stretches.get((row, kind == SETUP), [(begin, end)])
        yield begin, min(first[1], end), need, kind, row, row
        yield from ((a, min(b, end), need, BEGUN, row, row) for a, b in rest if a < end)


def _held(table: Timetable, hold: ShopHold) -> Iterator[tuple[int, ...]]:
    """Yield a hold as a duty, if it is taken at all."""
    rows = table.rows_of(table.steps[hold.last].job)
    if not rows:
        return
    last = table.passed(hold.last)
    if hold.first != NOTHING and table.rank[hold.first] == NOTHING:
        # Where a schedule leaves out the first operation, the plant gives back what it never took.
        if last != NOTHING and not table.is_plan:
            yield table.end[last], NEVER, -hold.number, BEGUN, last, last
        return
    is_kept = last == NOTHING and table.never_starts(hold.last)
    if last == NOTHING:
        # The lot was scrapped on the way, or the schedule leaves the operation out.
        last = next((k for k in reversed(rows) if table.operation[k] <= hold.last), rows[0])
    first, begin = (rows[0], -1) if hold.first == NOTHING else (hold.first, table.start[hold.first])
    yield begin, NEVER if is_kept else table.end[last], hold.number, HOLD, first, last


def crew_shortages(table: Timetable) -> Iterator[Finding]:
    for crew, listed in enumerate(duties(table)):
        size, busy = table.shop.crews[crew].size, 0
        active: list[tuple[int, int, int, int, int]] = []
        for begin, end, need, kind, row, last in zip(*(c.tolist() for c in listed), strict=True):
            while active and active[0][0] <= begin:
                busy -= heapq.heappop(active)[1]
            lacking = busy + need - size
            for free, count, other, other_kind, other_last in sorted(active) if lacking > 0 else ():
                if (lacking := lacking - count) <= 0:
                    why = _say_held(table, crew, other, other_last) if other_kind == HOLD else ""
                    earliest = int(table.start[row]) + free - begin
                    found = finding(table, row, Limit(earliest, "crew", other_last, why))
                    found.message += (
                        f" {'Its setup' if kind == SETUP else 'It'} needs {need} of the {size}"
                        f" in {table.shop.crews[crew].id}, {'which' if why else 'who'} are free at"
                        f" {table.shop.clock.say_instant(free)}."
                    )
                    yield found
                    break
            heapq.heappush(active, (end, need, row, kind, last))
            busy += need


def _say_held(table: Timetable, crew: int, first: int, last: int) -> str:
    shop = table.shop
    job, end = shop.jobs[table.steps[first].job].id, shop.clock.say_instant(int(table.end[last]))
    return f"{job} holds {shop.crews[crew].id} until its {table.steps[last].id} ends at {end}"

"""Checks each operation's own stretch of time against its length and the calendar."""

from collections.abc import Iterator, Sequence

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, Kind
from simfactory.model.trace import Ints


def closed_starts(table: Timetable) -> Iterator[Finding]:
    """Yield the starts in a break, and those of unbreakable work that would run into one."""
    for clock, rows in table.work_calendars:
        early = rows[(table.opening[rows] > table.start[rows]) & (table.batch[rows] == rows)]
        for row, is_open in zip(early.tolist(), clock.is_open(table.start[early]), strict=True):
            found = finding(table, row, Limit(int(table.opening[row]), "unavailable"))
            if is_open:
                found.message += " It may not pause, and would run into a break."
            yield found


def wrong_ends(table: Timetable, stated: Sequence[int | None], true_end: Ints) -> Iterator[Finding]:
    clock = table.shop.clock
    ends = [
        true if end is None else end for end, true in zip(stated, true_end.tolist(), strict=True)
    ]
    is_wrong = np.array(ends) != true_end
    for row in table.order[is_wrong[table.order]].tolist():
        start, length = int(table.start[row]), int(table.length[row])
        end, really = ends[row], int(true_end[row])
        feeder = table.feeders.get(row)
        if end == start + length and table.opening[row] > start:
            continue  # Its start is at fault, and `closed_starts` says so.
        if (
            feeder is not None
            and table.handed_over(feeder, row) + table.travel(feeder, row) > start
        ):
            continue  # Likewise, and `early_starts` says so.
        kind, cause = _cause(table, row, end, really)
        yield table.finding(
            kind,
            row,
            start,
            abs(really - end),
            f"{table.say_planned(row)} until {clock.say_instant(end)}, but {cause} and ends"
            f" {clock.say_span(abs(really - end))} {'later' if really > end else 'earlier'},"
            f" at {clock.say_instant(really)}.",
        )


def _cause(table: Timetable, row: int, stated: int, really: int) -> tuple[Kind, str]:
    start, length = int(table.start[row]), int(table.length[row])
    takes = f"takes {table.shop.clock.say_span(length)}"
    if table.end_by_calendar[row] < really and stated < really:
        if row in table.feeders:
            return "precedence", f"it waits for transfer lots of {table.label(table.feeders[row])}"
        return "crew", "after a pause it waits for its crew, who have begun other work,"
    if stated == start + length:
        return "unavailable", "it pauses over a break"
    if table.steps[row].times[int(table.machine[row])] < length:
        return "batch", f"it stays with its batch, which {takes},"
    return "duration", f"it {takes}"

"""Checks each operation's own stretch of time against its length and the calendar."""

from collections.abc import Iterator, Sequence

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding


def closed_starts(table: Timetable) -> Iterator[Finding]:
    """Yield the starts in a break, and those of unbreakable work that would run into one."""
    for clock, rows in table.work_calendars:
        early = rows[table.opening[rows] > table.start[rows]]
        for row, is_open in zip(early.tolist(), clock.is_open(table.start[early]), strict=True):
            found = finding(table, row, Limit(int(table.opening[row]), "unavailable"))
            if is_open:
                found.message += " It may not pause, and would run into a break."
            yield found


def wrong_ends(table: Timetable, stated: Sequence[int | None]) -> Iterator[Finding]:
    clock, true_end = table.shop.clock, table.end_by_calendar
    ends = [
        true if end is None else end for end, true in zip(stated, true_end.tolist(), strict=True)
    ]
    is_wrong = np.array(ends) != true_end
    for row in table.order[is_wrong[table.order]].tolist():
        start, length = int(table.start[row]), int(table.length[row])
        end, really = ends[row], int(true_end[row])
        is_break = end == start + length
        if is_break and table.opening[row] > start:
            continue  # Its start is at fault, and `closed_starts` says so.
        cause = "it pauses over a break" if is_break else f"it takes {clock.say_span(length)}"
        yield table.finding(
            "unavailable" if is_break else "duration",
            row,
            start,
            abs(really - end),
            f"{table.say_planned(row)} until {clock.say_instant(end)}, but {cause} and ends"
            f" {clock.say_span(abs(really - end))} {'later' if really > end else 'earlier'},"
            f" at {clock.say_instant(really)}.",
        )

"""Checks each operation's own stretch of time against its length and the calendar."""

from collections.abc import Iterator, Sequence

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding


def closed_starts(table: Timetable) -> Iterator[Finding]:
    """Yield the starts in a break, and those of unbreakable work that would run into one."""
    for operation, hours in table.on_calendar():
        start, opening = int(table.start[operation]), table.opening(operation, hours)
        if opening > start:
            found = finding(table, operation, Limit(opening, "unavailable"))
            if hours.earliest_start(start) == start:
                found.message += " It may not pause, and would run into a break."
            yield found


def wrong_ends(table: Timetable, stated: Sequence[int | None]) -> Iterator[Finding]:
    clock, true_end = table.shop.clock, table.ends_by_calendar()
    ends = [
        true if end is None else end for end, true in zip(stated, true_end.tolist(), strict=True)
    ]
    is_wrong = np.array(ends) != true_end
    hours_of = dict(table.on_calendar()) if is_wrong.any() else {}
    for operation in table.order[is_wrong[table.order]].tolist():
        start, length = int(table.start[operation]), int(table.length[operation])
        end, really = ends[operation], int(true_end[operation])
        is_break = end == start + length
        if is_break and table.opening(operation, hours_of[operation]) > start:
            continue  # Its start is at fault, and `closed_starts` says so.
        cause = "it pauses over a break" if is_break else f"it takes {clock.say_span(length)}"
        yield Finding(
            "unavailable" if is_break else "duration",
            operation,
            int(table.machine[operation]),
            start,
            abs(really - end),
            f"{table.say_planned(operation)} until {clock.say_instant(end)}, but {cause} and ends"
            f" {clock.say_span(abs(really - end))} {'later' if really > end else 'earlier'},"
            f" at {clock.say_instant(really)}.",
        )

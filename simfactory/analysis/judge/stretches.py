"""Checks the stretches of a trace: work goes on for its whole length, and not ahead of its lots."""

from collections.abc import Iterator

import numpy as np

from simfactory.analysis.judge.pacing import freed_crews
from simfactory.analysis.judge.timetable import Timetable
from simfactory.model.trace import Trace


def wrong_stretches(trace: Trace, table: Timetable) -> Iterator[str]:
    for (row, is_setup), periods in table.stretches.items():
        begin, end = (
            (trace.setup_start, trace.setup_end) if is_setup else (trace.start, table.freed)
        )
        edges = [time for period in periods for time in period]
        what = table.label(row) + " in its setup" * is_setup
        if (edges[0], edges[-1]) != (begin[row], end[row]) or edges != sorted(edges):
            yield f"{what} has stretches that do not run from its start to its end"
        elif is_setup or not trace.is_sampled:
            length = (trace.setup_work if is_setup else table.work)[row]
            if table.work_within(row, is_setup)[1].sum() != length:
                yield f"{what} works too long or too briefly in its stretches"
    for row, feeder in table.feeders.items():
        if table.end[row] < table.end[feeder] + table.travel(feeder, row):
            yield f"{table.label(row)} ends before its last transfer lot has come"
        elif not _keeps_pace(table, row, feeder, trace.is_sampled):
            yield f"{table.label(row)} does not keep pace with its transfer lots"


def _keeps_pace(table: Timetable, row: int, feeder: int, is_sampled: bool) -> bool:
    """Each transfer lot ends when it can, or later if the crew or chance may have held it up."""
    ends, sizes = np.array(table.lot_ends(row)), np.diff(table.marks(row), prepend=0)
    arrivals = np.array(table.lot_ends(feeder)) + table.travel(feeder, row)
    begins = np.maximum(arrivals, np.append(table.start[row], ends[:-1]))
    clock = table.work_clock(row)
    delay = (ends - (clock.end_of(begins, sizes) if clock else begins + sizes))[sizes > 0]
    # A transfer lot of no length leaves no mark in the stretches.
    is_exact = bool(sizes.all() and np.diff(table.marks(feeder), prepend=0).all())
    is_exact = is_exact and not (is_sampled or freed_crews(table.shop, table.crews[row]))
    return not (delay != 0 if is_exact else delay < 0).any()

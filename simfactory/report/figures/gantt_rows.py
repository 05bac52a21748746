"""The rows of a Gantt chart, and the lanes in which work that overlaps is stacked."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from simfactory.analysis.activities import work_ends
from simfactory.model.availability import Period
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace
from simfactory.report.figures.chart import Spec

_ROWS_IN_A_BAND = 6


class Rows:
    """Each machine, job or tool has a band of one row, or of a few if it needs many lanes."""

    def __init__(self, lanes_in_a_row: int) -> None:
        self._lanes_in_a_row = lanes_in_a_row
        self.names: list[str] = []
        self.shades: list[Spec] = []
        """A background for each band of several rows, of which only one has the name."""

    def add(self, name: str, periods: Sequence[Period] = ()) -> tuple[float, int, Floats, Floats]:
        """Add a band. Return its middle and height, and those of each period's lane."""
        lane, lanes = _lanes(periods)
        size = min(_ROWS_IN_A_BAND, -(-int(lanes.max(initial=1)) // self._lanes_in_a_row))
        top, height = len(self.names) - 0.5, np.minimum(1, size / lanes)
        self.names += [name if k == (size - 1) // 2 else "" for k in range(size)]
        if size > 1:
            place = {"xref": "paper", "x0": 0, "x1": 1, "y0": top + 0.03, "y1": top + size - 0.03}
            look = {"fillcolor": "rgba(91,104,119,0.07)", "line": {"width": 0}, "layer": "below"}
            self.shades.append({"type": "rect", **place, **look})
        return top + size / 2, size, top + (lane + 0.5) * height, height


class Places:
    """Where the bars of each owner, a machine or a job, and of each row of the trace are drawn.

    ``owner`` has each row's. What is not in the chart has NaN for its place.
    """

    def __init__(
        self, trace: Trace, owner: Ints, names: dict[int, str], stacked: set[int], rows: Rows
    ) -> None:
        self.rows, owners = rows, max(int(owner.max()), *names, 0) + 1
        # The last item stands for NOTHING.
        self.band_y, self.band_height = np.full(owners + 1, np.nan), np.ones(owners + 1)
        work: dict[int, list[int]] = defaultdict(list)
        for row in trace.order[np.isin(owner[trace.order], list(stacked))].tolist():
            work[int(owner[row])].append(row)
        left = np.where(
            trace.departure == NOTHING, trace.end, np.maximum(trace.departure, trace.finish)
        )
        # Where lots run out, a lane must also have room for the next one's setup.
        has_run_outs = np.isin(owner, owner[work_ends(trace) < trace.finish])
        begin = np.where(has_run_outs & (trace.setup_work > 0), trace.setup_start, trace.start)
        lanes = []
        for k, name in names.items():
            own = work.get(k, [])
            periods = [(int(begin[row]), int(left[row])) for row in own]
            self.band_y[k], self.band_height[k], y, height = self.rows.add(name, periods)
            lanes += [(own, y, height)] * bool(own)
        self.y, self.height = self.band_y[owner], np.ones(len(owner))
        for own, y, height in lanes:
            self.y[own], self.height[own] = y, height


def _lanes(periods: Sequence[Period]) -> tuple[Ints, Ints]:
    """Return each period's lane, and the number of lanes that its run of overlaps needs."""
    lane, run = np.zeros((2, len(periods)), np.int64)
    free, busy, runs = list[int](), list[tuple[int, int]](), 0
    for k in sorted(range(len(periods)), key=periods.__getitem__):
        while busy and busy[0][0] <= periods[k][0]:
            heapq.heappush(free, heapq.heappop(busy)[1])
        runs += not busy
        lane[k], run[k] = heapq.heappop(free) if free else len(busy), runs
        heapq.heappush(busy, (periods[k][1], int(lane[k])))
    lanes = np.ones(runs + 1, np.int64)
    np.maximum.at(lanes, run, lane + 1)
    return lane, lanes[run]


def placed(y: Floats, height: Floats, offset: float, width: float) -> Spec:
    """Return the keys that put bars in their lanes. ``offset`` and ``width`` are a whole row's."""
    if (height == 1).all():
        return {"y": plain_places(y), "offset": offset, "width": width}
    # A bar across a whole band keeps the margins of one row.
    lane, extra = np.minimum(height, 1), np.maximum(height - 1, 0)
    sizes = {"offset": offset * lane - extra / 2, "width": width * lane + extra}
    return {"y": plain_places(y)} | {key: each.round(4).tolist() for key, each in sizes.items()}


def plain_places(y: Floats) -> list[float]:
    return list((y.astype(int) if (y % 1 == 0).all() else y.round(4)).tolist())

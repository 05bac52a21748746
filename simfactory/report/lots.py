"""What lots did between their operations: how long they waited, and which tools they held."""

from typing import NamedTuple

from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.sequences import Sequences
from simfactory.model.shop import NOTHING, ShopHold, WaitLimits
from simfactory.model.trace import Trace


class LimitedWait(NamedTuple):
    row: int
    origin: int
    """The row from whose end it counts, or NOTHING if that was before time 0."""
    begin: int
    end: int
    limits: WaitLimits

    @property
    def excess(self) -> int:
        return max(0, self.end - self.begin - self.limits.most)


class HeldTool(NamedTuple):
    hold: ShopHold
    job: int
    begin: int
    end: int
    """NOTHING if the tool was never given back."""


def limited_waits(trace: Trace) -> list[LimitedWait]:
    """Return the waits that have a limit and came to an end, in the order in which they did."""
    if not any(step.wait for step in trace.shop.operations):
        return []
    table, found = Sequences(trace.shop, trace), []
    for row in trace.order.tolist():
        limits, begin = table.steps[row].wait, table.wait_begin(row, trace.finish)
        if limits and begin is not None:
            end = int(trace.start[row])
            found.append(LimitedWait(row, table.wait_origin(row), begin, end, limits))
    return found


def held_tools(trace: Trace) -> list[HeldTool]:
    """Return the holds that began, in the order in which they did."""
    if not trace.shop.holds:
        return []
    table, ends, found = Sequences(trace.shop, trace), completions(trace), []
    for hold in trace.shop.holds:
        job, last = table.steps[hold.last].job, table.passed(hold.last)
        begin = 0 if hold.first == NOTHING else int(trace.start[hold.first])
        # A lot that is all scrapped on the way gives its tools back then.
        end = int(ends[job] if last == NOTHING else trace.finish[last])
        found += [HeldTool(hold, job, begin, end)] * (begin != NOTHING)
    return sorted(found, key=lambda held: held.begin)

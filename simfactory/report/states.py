"""The machines' states as results show them: why one was down, and where its work paused."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from simfactory.analysis.activities import work_ends
from simfactory.analysis.metrics.states import Stretches, machine_stretches
from simfactory.model.availability import Period, gaps
from simfactory.model.expansion import single_machines
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.time import Instant, is_never
from simfactory.model.trace import DOWN, OFF_SHIFT, STATES, WORKING, Ints, Trace
from simfactory.model.working_hours import whole_day

SHOWN_STATES = (*STATES, "breakdown", "maintenance", "paused", "unavailable")
"""In a shop with maintenance, the next two stand in for ``down``. Paused work counts as idle,
and a machine's ``unavailable`` periods as off shift."""
BREAKDOWN, MAINTENANCE, PAUSED, UNAVAILABLE = range(len(STATES), len(SHOWN_STATES))
STATES_IN_ORDER = (*STATES[: DOWN + 1], "breakdown", "maintenance", *STATES[DOWN + 1 :])
"""The states that have a share of the run, as they are listed."""


def has_maintenance(shop: Shop) -> bool:
    return any(machine.maintenance for machine in shop.machines)


def listed_machines(shop: Shop) -> range:
    """Return the positions of the machines that the user knows, which leaves out bays."""
    return range(max(shop.sites) + 1)


def unlimited_machines(shop: Shop) -> set[int]:
    copies = (each.unlimited for each in shop.scenario.machines for _ in range(each.copies))
    return {position for position, is_unlimited in enumerate(copies) if is_unlimited}


def shown_stretches(trace: Trace) -> Stretches:
    """Return the stretches in `SHOWN_STATES`, by machine and time."""
    found = machine_stretches(trace)
    if has_maintenance(trace.shop):
        found = _with_causes(trace, found)
    table, pauses = np.column_stack(found), list(_pauses(trace, found))
    stops = _stated_stops(trace)
    is_split = (found.state == OFF_SHIFT) & np.isin(found.machine, list(stops))
    for machine, _, begin, end, row in table[is_split].tolist():
        rest = gaps(stops[machine], begin, end)
        pauses += [(machine, OFF_SHIFT, *period, row) for period in rest]
        pauses += [(machine, UNAVAILABLE, *period, row) for period in gaps(rest, begin, end)]
    table = np.concatenate([table[~is_split], np.array(pauses, np.int64).reshape(-1, 5)])
    return Stretches(*table[np.lexsort((table[:, 2], table[:, 0]))].T)


def _stated_stops(trace: Trace) -> dict[int, list[Period]]:
    """Return the ``unavailable`` periods by machine, which are no part of its shift pattern."""

    def ticks(instant: Instant) -> int:
        return trace.end if is_never(instant) else trace.shop.clock.ticks(instant)

    return {
        position: [(ticks(begin), ticks(end)) for begin, end in map(whole_day, machine.unavailable)]
        for position, machine in enumerate(single_machines(trace.shop.scenario))
        if machine.unavailable
    }


def with_causes_of_stops(machines: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Return a table of machines in which the share ``down`` is split, if any is maintenance."""
    if not any(planned := machines.get("maintenance_share", ())):
        return {name: cells for name, cells in machines.items() if name != "maintenance_share"}
    pairs = zip(machines["down_share"], planned, strict=True)
    rest = [down and max(0.0, round(down - share, 12)) for down, share in pairs]
    return {k: c for k, c in machines.items() if k != "down_share"} | {"breakdown_share": rest}


def _with_causes(trace: Trace, found: Stretches) -> Stretches:
    state, services = found.state.copy(), sorted(trace.maintenance)
    for k in np.flatnonzero(state == DOWN).tolist():
        machine, time = int(found.machine[k]), int(found.begin[k])
        later = bisect_left(services, (machine, time + 1))
        last = services[later - 1] if later else None
        is_service = last is not None and last.machine == machine and time < last.end
        state[k] = MAINTENANCE if is_service else BREAKDOWN
    return found._replace(state=state)


def time_paused(trace: Trace, found: Stretches) -> Ints:
    """Return for each row the time from its start to its finish in which no work was done."""
    worked, work_end = np.zeros(len(trace.start), np.int64), work_ends(trace)
    is_work = (found.state == WORKING) & (found.begin < work_end[found.row])
    np.add.at(worked, found.row[is_work], (found.end - found.begin)[is_work])
    paused = work_end - trace.start - worked[trace.batch]
    return np.where(trace.finish == NOTHING, NOTHING, paused)


def _pauses(trace: Trace, found: Stretches) -> Iterator[tuple[int, ...]]:
    """Yield the periods in which begun work kept its machine, but could not go on.

    A machine's own breaks and repairs are stretches already, but those of a bay are not.
    """
    shop = trace.shop
    has_bays = len(listed_machines(shop)) < len(shop.machines)
    if not (trace.stretches or has_bays or any(crew.availability for crew in shop.crews)):
        return
    work = {(row, False) for row in trace.batch[time_paused(trace, found) > 0].tolist()}
    work |= {(each.row, True) for each in trace.stretches if each.is_setup}
    is_near = np.isin(found.machine, trace.machine[[row for row, _ in work]])
    taken: dict[int, list[Period]] = defaultdict(list)
    for machine, _, begin, end, _ in np.column_stack(found)[is_near].tolist():
        taken[machine].append((begin, end))
    work_end = work_ends(trace)
    for row, is_setup in sorted(work):
        times = (trace.setup_start, trace.setup_end) if is_setup else (trace.start, work_end)
        machine, begin, end = (int(column[row]) for column in (trace.machine, *times))
        own, end = taken[machine], trace.end if end == NOTHING else end
        near = own[bisect_right(own, begin, key=lambda each: each[1]) : bisect_left(own, (end,))]
        yield from ((machine, PAUSED, *period, row) for period in gaps(near, begin, end))

"""Checks what each batch holds."""

from collections.abc import Iterator

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, listing, say_amount
from simfactory.analysis.metrics.loads import BatchLoad, loads_in
from simfactory.model.shop import NOTHING


def wrong_batches(table: Timetable) -> Iterator[Finding]:
    """Yield the batches that mix families, are overfull, or fall short of the minimum."""
    if not table.shop.has_batches:
        return
    excused = _excused(table)
    for batch in loads_in(table):
        first = batch.rows[0]
        if fault := _fault(table, batch, first in excused):
            row, why = fault
            start, machine = int(table.start[first]), table.shop.machines[batch.machine].id
            lots = listing([table.label(k) for k in sorted(batch.rows, key=table.rank.__getitem__)])
            when = table.shop.clock.say_instant(start)
            message = f"The batch on {machine} at {when} holds {lots}: {why}."
            yield table.finding("batch", row, start, None, message)


def _fault(table: Timetable, batch: BatchLoad, may_be_short: bool) -> tuple[int, str] | None:
    """Return the first lot that is at fault, and why."""
    shop = table.shop
    rows = sorted(batch.rows, key=table.rank.__getitem__)
    first_of = {table.steps[k].family: k for k in reversed(rows)}
    reasons, culprit = [], rows[0]

    def say(load: int) -> str:
        return say_amount(load, shop.load_scale)

    if batch.load > batch.capacity:
        room = batch.capacity
        for culprit in rows:
            if (room := room - shop.jobs[table.steps[culprit].job].load) < 0:
                break
        excess = f"{say(batch.load - batch.capacity)} over the capacity of {say(batch.capacity)}"
        reasons.append(f"a load of {say(batch.load)}, which is {excess}")
    elif batch.load < batch.minimum and not may_be_short:
        lack = f"{say(batch.minimum - batch.load)} below the minimum of {say(batch.minimum)}"
        reasons.append(f"a load of {say(batch.load)}, which is {lack}")
    if len(first_of) > 1:
        firsts = sorted(first_of.values(), key=table.rank.__getitem__)
        names = listing([shop.families[table.steps[k].family] for k in firsts])
        reasons.append(f"the families {names}, which may not be mixed")
        culprit = firsts[1]
    return (culprit, ", and ".join(reasons)) if reasons else None


def _excused(table: Timetable) -> set[int]:
    """Return the first rows of the batches that need not reach the minimum."""
    steps, excused = table.steps, set[int]()
    # A schedule may have counted on a lot that a simulation then scraps, or does not sample.
    absent = {(m, steps[k].family) for k in table.is_void.nonzero()[0] for m in steps[k].times}
    for row in table.order.tolist():
        machine, first = int(table.machine[row]), int(table.batch[row])
        if not (table.shop.machines[machine].minimum or steps[first].batch):
            continue
        is_rework = table.operation[row] != row
        if steps[row].is_running or is_rework or (machine, steps[row].family) in absent:
            excused.add(first)
        # Where a lot comes late to its batch, that is the fault, and not the two small loads.
        holder = int(table.holder[row])
        if holder != NOTHING and table.joins_late(row, holder):
            excused |= {first, holder}
    return excused

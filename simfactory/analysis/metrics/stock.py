"""The stock of each material over time, and which supply fed which order.

Amounts are whole numbers, of which a material's ``scale`` make a unit. Times are ticks.
"""

from collections import deque
from collections.abc import Iterator
from typing import Literal, NamedTuple

import numpy as np

from simfactory.analysis.sequences import Sequences
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace

Source = Literal["stock", "receipt", "order"]


class Movement(NamedTuple):
    time: int
    amount: int
    row: int
    """The row that takes or makes it. NOTHING for the opening stock and for receipts."""


class Account(NamedTuple):
    """One material's movements, earliest first. ``added`` begins with the opening stock."""

    added: list[Movement]
    taken: list[Movement]


class StockLevels(NamedTuple):
    material: int
    time: Ints
    level: Ints
    """Holds from its time until the next."""


class Peg(NamedTuple):
    """An amount of one supply that one row took."""

    material: int
    amount: int
    source: Source
    supplier: int
    """The row that made it, or NOTHING."""
    available: int
    consumer: int
    taken: int


def accounts(table: Sequences, end: Ints) -> list[Account]:
    """Return an account for each material, given each row's end."""
    found = []
    for material in table.shop.materials:
        deliveries = [(0, material.stock), *material.receipts]
        found.append(Account([Movement(*each, NOTHING) for each in deliveries], []))
    for row in table.order.tolist() if found else ():
        step = table.steps[row]
        for position, amount in step.consumes if table.operation[row] == row else ():
            share = table.for_units(row, amount, is_output=False)
            found[position].taken.append(Movement(int(table.start[row]), share, row))
        if step.produces and table.passed(int(table.operation[row])) == row:
            for position, amount in step.produces:
                share = table.for_units(row, amount, is_output=True)
                found[position].added.append(Movement(int(end[row]), share, row))
    for account in found:
        account.added.sort(key=lambda each: each.time)
    return found


def stock_levels(trace: Trace) -> Iterator[StockLevels]:
    """Yield each material's level from time 0 on, with receipts after the run's end."""
    for material, (added, taken) in enumerate(_accounts_of(trace)):
        moves = [each[:2] for each in added] + [(time, -amount) for time, amount, _ in taken]
        time, change = np.array(sorted(moves), np.int64).T
        is_last = np.append(time[1:] != time[:-1], True)
        yield StockLevels(material, time[is_last], change.cumsum()[is_last])


def pegging(trace: Trace) -> Iterator[Peg]:
    """Yield where each row's materials came from, first in, first out."""
    for material, (added, taken) in enumerate(_accounts_of(trace)):
        shelf, used = deque(added), 0
        for time, needed, row in taken:
            while needed:
                oldest = shelf[0]
                source: Source = "receipt" if oldest.row == NOTHING else "order"
                source = "stock" if oldest is added[0] else source
                if amount := min(needed, oldest.amount - used):
                    yield Peg(material, amount, source, oldest.row, oldest.time, row, time)
                needed, used = needed - amount, used + amount
                if used == oldest.amount:
                    shelf.popleft()
                    used = 0


def _accounts_of(trace: Trace) -> list[Account]:
    return accounts(Sequences(trace.shop, trace), trace.finish) if trace.shop.materials else []

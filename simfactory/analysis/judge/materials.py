"""Checks that stock never falls below 0."""

import heapq
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np

from simfactory.analysis.judge.limits import Limit, finding
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding, say_amount
from simfactory.analysis.metrics.stock import Movement, accounts
from simfactory.model.shop import NOTHING, ShopMaterial


def material_shortages(table: Timetable) -> Iterator[Finding]:
    """Yield the starts without enough in stock.

    Such work takes its material once that is there. So it leaves what stock there is to the work
    behind it, whose delay is then a knock-on and no violation of its own.
    """
    unscheduled = Counter[int]()
    for row in filter(table.is_left_out, np.flatnonzero(table.rank == NOTHING).tolist()):
        unscheduled.update(dict(table.steps[row].produces) if table.is_plan else {})
    for material, account in enumerate(accounts(table, table.end)):
        times = [each.time for each in account.added]
        supplied = list(accumulate(each.amount for each in account.added))
        postponed: list[tuple[int, int]] = []
        demand = gone = 0
        for taking in account.taken:
            time, amount = max(taking.time, 0), taking.amount
            while postponed and postponed[0][0] <= time:
                gone += heapq.heappop(postponed)[1]
            demand += amount
            in_stock = max(0, supplied[bisect_right(times, time) - 1] - gone)
            if amount <= in_stock:
                gone += amount
            elif (enough := bisect_left(supplied, demand)) < len(supplied):
                heapq.heappush(postponed, (times[enough], amount))
                yield _shortage(table, material, taking, in_stock, account.added[enough])
            else:
                # If an order that would make it is not in the schedule, that is the fault.
                if demand > supplied[-1] + unscheduled[material]:
                    yield _shortage(table, material, taking, in_stock, None)
                demand -= amount


def _shortage(
    table: Timetable, material: int, taking: Movement, in_stock: int, relief: Movement | None
) -> Finding:
    lack = f"it {say_lack(table.shop.materials[material], taking.amount, in_stock)}"
    if relief is None:
        message = f"{table.say_planned(taking.row)}, but {lack}; enough never comes."
        return table.finding("material", taking.row, taking.time, None, message)
    source = "a delivery" if relief.row == NOTHING else f"the end of {table.label(relief.row)}"
    why = f"{lack} until {source} at {table.shop.clock.say_instant(relief.time)}"
    return finding(table, taking.row, Limit(relief.time, "material", relief.row, why))


def say_lack(material: ShopMaterial, needed: int, in_stock: int) -> str:
    need, there, lack = (
        say_amount(n, material.scale) for n in (needed, in_stock, needed - in_stock)
    )
    return f"needs {need} of {material.id} with {there} in stock, and is {lack} short"

"""Builds the scenario of a frePPLe workbook: a job for each open sales order."""

from collections import Counter
from collections.abc import Container, Mapping
from itertools import pairwise
from typing import Any

from simfactory.formats.text import file_error
from simfactory.formats.workbooks.frepple.network import Network
from simfactory.formats.workbooks.frepple.resources import Placement, Resources
from simfactory.formats.workbooks.frepple.supply import NOT_PREFERRED, Lot, lots_of
from simfactory.formats.workbooks.frepple.workbook import Row, Workbook
from simfactory.model.errors import suggestion
from simfactory.model.scenario import Job, Operation, Product, Scenario
from simfactory.model.time import Exact, rounded, spell

_PLANNED = ("open", "quote")
_STATUSES = (*_PLANNED, "inquiry", "closed", "canceled", "cancelled")


def scenario_of(book: Workbook) -> Scenario:
    try:
        return _scenario(book)
    finally:
        # What was left out may be the cause of an error too.
        book.warn_of_doubts()


def _scenario(book: Workbook) -> Scenario:
    network = Network(book)
    loads = network.loads()
    orders: list[tuple[Row, list[Lot]]] = []
    for order in book.by_name("sales order").values():
        if (status := order["status"]) not in _STATUSES:
            raise order.error(
                "status", f"unknown status {status!r}; {suggestion(status, _STATUSES)}"
            )
        if status not in _PLANNED or not order["quantity"]:
            book.doubt("left out orders that are not open, or for nothing: {}", order["name"])
        elif lots := _without_formalities(lots_of(order, network), loads):
            orders.append((order, lots))
        else:
            book.doubt("left out orders for which no operation has work: {}", order["name"])
    if not orders:
        raise file_error(book.source.path, "no open sales order needs any operation")
    runs = [row for _, lots in orders for lot in lots for row in lot.operations]
    operations = {row["name"]: row for row in runs}
    resources = Resources(book, operations, loads, Counter(row["name"] for row in runs))
    placements = {name: resources.placement(name) for name in operations}
    priorities = sorted({order["priority"] for order, _ in orders}, reverse=True)
    weights = {priority: rank for rank, priority in enumerate(priorities, 1)}
    if len(weights) > 1:
        message = f"priorities become weights from 1 to {len(weights)}; the highest is for {{}}"
        book.doubt(message, spell(priorities[-1]))
    jobs = [
        Job(
            order["name"],
            product=order["item"],
            quantity=order["quantity"],
            due=order["due"],
            weight=weights[order["priority"]],
            labels={"customer": order["customer"]} if order["customer"] else {},
            **_routing(book, lots, placements),
        )
        for order, lots in orders
    ]
    return Scenario(
        resources.machines,
        jobs,
        time_unit="seconds",
        start=book.start,
        products=[Product(item) for item in dict.fromkeys(order["item"] for order, _ in orders)],
        crews=resources.crews,
        calendars=resources.calendars.built,
    )


def _seconds(operation: Row, quantity: Exact) -> Exact:
    per_unit = operation["duration_per_unit"] if operation["type"] == "time_per" else 0
    seconds: Exact = operation["duration"] + quantity * per_unit
    return seconds


def _without_formalities(lots: list[Lot], loaded: Container[str]) -> list[Lot]:
    """Leave out lots that take no time and no resource, such as a delivery, but keep the order."""
    stands_for: dict[str, list[str]] = {}
    kept = []
    for lot in lots:
        after = list(dict.fromkeys(name for each in lot.after for name in stands_for[each]))
        if _seconds(lot.operations[0], lot.quantity) or lot.operations[0]["name"] in loaded:
            kept.append(lot._replace(after=after))
            after = [lot.id]
        stands_for[lot.id] = after
    return kept


def _routing(
    book: Workbook, lots: list[Lot], placements: Mapping[str, Placement]
) -> dict[str, Any]:
    is_chain = all(earlier.id in later.after for earlier, later in pairwise(lots))
    operations = []
    for lot in lots:
        first = placements[lot.operations[0]["name"]]
        times: dict[str, Exact] = {}
        for row in lot.operations:
            factors, *needs = placements[row["name"]]
            if needs != [first.crews, first.family] or times.keys() & factors.keys():
                book.doubt(NOT_PREFERRED, row["name"])
                continue
            seconds = _seconds(row, lot.quantity)
            times |= {machine: rounded(seconds * factor) for machine, factor in factors.items()}
        after = () if is_chain else lot.after
        operations.append(
            Operation(lot.id, times, after=after, family=first.family, crews=first.crews)
        )
    return {"operations": operations, "routing": "sequence" if is_chain else "concurrent"}

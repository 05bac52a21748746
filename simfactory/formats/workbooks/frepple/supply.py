"""Works out the lots that an order needs: its item's routing, and those of its made components."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from simfactory.formats.workbooks.frepple.network import MAX_DEPTH, TIMED, Network
from simfactory.formats.workbooks.frepple.workbook import Row
from simfactory.model.time import Exact

_MAX_LOTS = 100_000

NOT_PREFERRED = "only the preferred way to make an item is planned, and not {}"


class Lot(NamedTuple):
    """One run of an operation for an order."""

    id: str
    operations: list[Row]
    """The operation, and then any alternates that take and make the same."""
    quantity: Exact
    after: list[str]


def lots_of(order: Row, network: Network) -> list[Lot]:
    """Return an order's lots, each after those that it waits for."""
    network.check_item(order)
    explosion = _Explosion(network)
    deliveries = (order, network.items.get(order["item"]))
    if named := next((row for row in deliveries if row and row["delivery_operation"]), None):
        delivery = named.lookup("delivery_operation", network.operations, "operation")
        explosion.run([delivery], order["quantity"], None, [])
    else:
        explosion.supply(order["item"], order["location"], order["quantity"])
    return explosion.lots


class _Explosion:
    """Walks down the bill of materials. Each method returns the ids of the last lots it planned."""

    def __init__(self, network: Network) -> None:
        self.network, self.book = network, network.book
        self.lots: list[Lot] = []
        self._counts = Counter[str]()
        self._path: list[str] = []
        self._waits = Counter[tuple[str, str]]()
        self._blocking: dict[tuple[str, int], list[str]] = {}

    def supply(self, item: str, location: str | None, quantity: Exact) -> list[str]:
        makers = self.network.makers.get(item, [])
        usable = [row for row in makers if row["priority"] and self.book.is_in_effect(row)]
        if not usable:
            if makers:
                self.book.doubt("no operation in effect makes {}, so it counts as bought", item)
            return []
        if local := [r for r in usable if not location or r["location"] in (None, location)]:
            return self.run(local, quantity, item, [])
        lanes = self.network.lanes(item, location, {row["location"] for row in usable})
        if lanes is None:
            self.book.doubt("no item distribution brings {}, so it is moved in no time", item)
            return self.run(usable, quantity, item, [])
        lane = lanes[-1]
        name = f"Ship {item} from {lane['origin']} to {location}"
        timing = {"type": "fixed_time", "duration": lane["lead_time"], "location": location}
        shipment = Row({**lane, **timing, "name": name}, lane.table, lane.number)
        return [
            self._add([shipment], size, self.supply(item, lane["origin"], size))
            for size in self._sizes([shipment], quantity)
        ]

    def run(
        self, choices: Sequence[Row], wanted: Exact, item: str | None, after: list[str]
    ) -> list[str]:
        """Plan the first of ``choices``, so that it makes that much of the item."""
        operation, name = choices[0], choices[0]["name"]
        if name in self._path or len(self._path) > MAX_DEPTH:
            circle = " needs ".join(map(repr, [*self._path[-20:], name]))
            raise operation.error("name", f"operations wait in a circle, or too deep: {circle}")
        alike = [row for row in choices if self.network.is_alike(operation, row)]
        for row in choices[1:]:
            if row not in alike:
                self.book.doubt(NOT_PREFERRED, row["name"])
        children = self.network.children.get(name, [])
        if is_choice := operation["type"] in ("alternate", "split"):
            children = [child for child in children if child["priority"]]
        if operation["type"] not in TIMED and not children:
            raise operation.error("type", f"{name!r} has no suboperation that is in effect")
        self._path.append(name)
        runs = [wanted]
        if made := self.network.making(operation, item):
            each = sum(flow["quantity"] for flow in made)
            fixed = sum(flow["fixed_quantity"] for flow in made)
            # An output that does not grow with the lot takes many lots, not a large one.
            count = 1 if each else min(math.ceil(Fraction(wanted, fixed)), _MAX_LOTS + 1)
            runs, item = [Fraction(wanted - fixed, each) if each else 1] * count, None
        if not is_choice:
            runs = [size for run in runs for size in self._sizes([operation, *children], run)]
        ends = []
        for size in runs:
            ready = after + self._inputs(operation, size)
            if operation["type"] == "alternate":
                ends += self.run(children, size, item, ready)
            elif operation["type"] == "split":
                whole = sum(child["priority"] for child in children)
                for child in children:
                    share = Fraction(child["priority"], whole)
                    ends += self.run([child], size * share, item, ready)
            elif children:
                ends += self._steps(children, size, ready)
            else:
                ends.append(self._add(alike, size, ready))
        self._path.pop()
        return ends

    def _steps(self, steps: list[Row], size: Exact, after: list[str]) -> list[str]:
        """Plan a routing. Its steps follow each other, unless dependencies give their order."""
        names = {step["name"] for step in steps}
        blockers = {
            name: [row["blocked_by"] for row in self.network.dependencies.get(name, ())]
            for name in names
        }
        blockers = {name: [b for b in listed if b in names] for name, listed in blockers.items()}
        if not any(blockers.values()):
            blockers |= {b["name"]: [a["name"]] for a, b in pairwise(steps)}
        ends: dict[str, list[str]] = {}
        while waiting := [step for step in steps if step["name"] not in ends]:
            step = next((s for s in waiting if ends.keys() >= set(blockers[s["name"]])), None)
            if step is None:
                raise waiting[0].error("name", "the routing's dependencies run in a circle")
            ready = [lot for name in blockers[step["name"]] for lot in ends[name]]
            ends[step["name"]] = self.run([step], size, None, ready or after)
        followed = {name for listed in blockers.values() for name in listed}
        return [lot for name, lots in ends.items() if name not in followed for lot in lots]

    def _inputs(self, operation: Row, size: Exact) -> list[str]:
        """Plan the made components of a lot, and the operations that block it."""
        owner = self.network.operations[self._path[-2]] if len(self._path) > 1 else None
        steps = self.network.children[owner["name"]] if owner and owner["type"] == "routing" else []
        steps = steps if operation in steps else []
        # What an earlier step of the same routing makes is there already.
        earlier = steps[: steps.index(operation)] if steps else []
        passed_on = {flow["item"] for step in earlier for flow in self.network.flows(step, 1)}
        ends = []
        for flow in self.network.flows(operation, -1):
            if flow["item"] not in passed_on:
                needed = -(flow["quantity"] * size + flow["fixed_quantity"])
                ends += self.supply(flow["item"], flow["location"] or operation["location"], needed)
        for row in self.network.dependencies.get(operation["name"], ()):
            blocker = row.lookup("blocked_by", self.network.operations, "operation")
            if blocker not in steps:
                # Operations that wait for the same one share its lots, the first with the first.
                self._waits[pair := (operation["name"], blocker["name"])] += 1
                if (key := (blocker["name"], self._waits[pair])) not in self._blocking:
                    self._blocking[key] = self.run([blocker], size * row["quantity"], None, [])
                ends += self._blocking[key]
        return ends

    def _sizes(self, operations: list[Row], wanted: Exact) -> list[Exact]:
        """Return the lots that make a quantity within the operations' limits of size."""
        least = max(row["size_minimum"] for row in operations)
        step = max(row["size_multiple"] or 0 for row in operations)
        most = min((row["size_maximum"] for row in operations if row["size_maximum"]), default=None)

        def rounded_up(size: Exact) -> Exact:
            size = max(size, least)
            return math.ceil(Fraction(size, step)) * step if step else size

        sizes: list[Exact] = []
        rest = wanted
        if most is not None:
            most = most // step * step if step else most
            if not most or most < rounded_up(0):
                raise operations[0].error("size_maximum", "no lot size fits all three limits")
            full, rest = divmod(max(wanted, least), most)
            sizes = [most] * min(full, _MAX_LOTS + 1)
        if rest > 0 or not sizes:
            sizes.append(rounded_up(rest))
        if sum(sizes) > wanted:
            surplus = "lots of {} are rounded up, and no other order uses what is left over"
            self.book.doubt(surplus, operations[0]["name"])
        return sizes

    def _add(self, operations: list[Row], size: Exact, after: list[str]) -> str:
        name: str = operations[0]["name"]
        if len(self.lots) >= _MAX_LOTS:
            raise operations[0].error("name", f"one order needs more than {_MAX_LOTS:,} lots")
        self._counts[name] += 1
        if (count := self._counts[name]) > 1:
            name = f"{name} ({count})"
        self.lots.append(Lot(name, operations, size, after))
        return name

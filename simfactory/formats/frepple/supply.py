"""Works out the lots that an order needs: its item's routing, and those of its made components."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from simfactory.formats.frepple.workbook import Row, Workbook, grouped
from simfactory.model.errors import suggestion
from simfactory.model.time import Exact

_TIMED = ("fixed_time", "time_per")
_TYPES = (*_TIMED, "routing", "alternate", "split")
_SIZES = ("size_minimum", "size_multiple", "size_maximum")
_MAX_LOTS = 100_000
_MAX_DEPTH = 150

NOT_PREFERRED = "only the preferred way to make an item is planned, and not {}"


class Lot(NamedTuple):
    """One run of an operation for an order."""

    id: str
    operations: list[Row]
    """The operation, and then any alternates that take and make the same."""
    quantity: Exact
    after: list[str]


class Supply:
    """Each method that plans something returns the ids of the lots with which it ends."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.operations = book.by_name("operation")
        self.items = book.by_name("item")
        self.flows = self._by_operation("operation material")
        self.dependencies = self._by_operation("operation dependency")
        for flow in book["operation material"]:
            if flow["quantity"] is None:
                flow["quantity"] = 0 if flow["fixed_quantity"] else 1
            self._check_item(flow)
        self.children: dict[str, list[Row]] = {}
        self._adopt_suboperations()
        owned = {child["name"] for children in self.children.values() for child in children}
        self.makers: dict[str, list[Row]] = {}
        for row in sorted(self.operations.values(), key=lambda row: row["priority"]):
            if row["type"] not in _TYPES:
                found = f"unknown type {row['type']!r}"
                raise row.error("type", f"{found}; {suggestion(row['type'], _TYPES)}")
            self._check_item(row)
            if row["name"] not in owned and not row["owner"]:
                for item in self._outputs(row):
                    self.makers.setdefault(item, []).append(row)
        self.lanes = sorted(book["item distribution"], key=lambda row: row["priority"])
        self._lots: list[Lot] = []
        self._counts = Counter[str]()
        self._path: list[str] = []

    def lots_of(self, order: Row) -> list[Lot]:
        """Return an order's lots, each after those that it waits for."""
        self._lots, self._counts = [], Counter()
        self._check_item(order)
        deliveries = (order, self.items.get(order["item"]))
        if named := next((row for row in deliveries if row and row["delivery_operation"]), None):
            delivery = named.lookup("delivery_operation", self.operations, "operation")
            self._run([delivery], order["quantity"], None, [])
        else:
            self._supply(order["item"], order["location"], order["quantity"])
        return self._lots

    def loads(self) -> dict[str, list[Row]]:
        """Return the resources that each operation loads, with those of its owners."""
        loads: dict[str, list[Row]] = {}
        for name, rows in self._by_operation("operation resource").items():
            if name in self.children:
                self.book.doubt("the resources of {} are free for others between its steps", name)
            for member in self._family(self.operations[name]):
                loads.setdefault(member["name"], []).extend(rows)
        return loads

    def _by_operation(self, kind: str) -> dict[str, list[Row]]:
        for row in (rows := self.book[kind]):
            row.lookup("operation", self.operations, "operation")
        return grouped(rows, "operation")

    def _check_item(self, row: Row) -> None:
        """A misspelt item would pass for a bought one, and its operations would go missing."""
        if row["item"] and self.items:
            row.lookup("item", self.items, "item")

    def _adopt_suboperations(self) -> None:
        links = [(row, "owner", "name") for row in self.book["operation"] if row["owner"]]
        links += [(row, "operation", "suboperation") for row in self.book["suboperation"]]
        for link, parent, child in sorted(links, key=lambda each: each[0]["priority"]):
            owner = link.lookup(parent, self.operations, "operation")
            row = link.lookup(child, self.operations, "operation")
            if owner["type"] in _TIMED:
                raise link.error(parent, f"{owner['name']!r} is no routing, alternate or split")
            row["priority"] = link["priority"]
            if row not in (children := self.children.setdefault(owner["name"], [])):
                children.append(row)

    def _family(self, operation: Row, depth: int = 0) -> Iterator[Row]:
        """Yield an operation and all that it owns."""
        if depth > _MAX_DEPTH:
            raise operation.error("owner", f"{operation['name']!r} is a suboperation of itself")
        yield operation
        for child in self.children.get(operation["name"], ()):
            yield from self._family(child, depth + 1)

    def _flows(self, operation: Row, sign: int) -> list[Row]:
        """Return what an operation makes (1) or takes (-1). Flows of one name are alternates."""
        flows = self.flows.get(operation["name"], [])
        flows = [flow for flow in flows if (flow["quantity"] or flow["fixed_quantity"]) * sign > 0]
        chosen = []
        for name, rivals in grouped(flows, "name").items():
            if name is not None and len(rivals) > 1:
                self.book.doubt("only the preferred material is used in {}", operation["name"])
                rivals = [min(rivals, key=lambda flow: flow["priority"] or math.inf)]
            chosen += rivals
        return chosen

    def _outputs(self, operation: Row) -> dict[str, list[Row]]:
        family = list(self._family(operation))
        named: dict[str, list[Row]] = {row["item"]: [] for row in family if row["item"]}
        return named | grouped((flow for row in family for flow in self._flows(row, 1)), "item")

    def _supply(self, item: str, location: str | None, quantity: Exact) -> list[str]:
        makers = self.makers.get(item, [])
        usable = [row for row in makers if row["priority"] and self.book.is_in_effect(row)]
        if not usable:
            if makers:
                self.book.doubt(
                    "no operation is in effect to make {}, so it counts as bought", item
                )
            return []
        if local := [r for r in usable if not location or r["location"] in (None, location)]:
            return self._run(local, quantity, item, [])
        lanes = self._lanes(item, location, {row["location"] for row in usable})
        if lanes is None:
            self.book.doubt("no item distribution brings {}, so it is moved in no time", item)
            return self._run(usable, quantity, item, [])
        lane = lanes[-1]
        name = f"Ship {item} from {lane['origin']} to {location}"
        timing = {"type": "fixed_time", "duration": lane["lead_time"], "location": location}
        shipment = Row({**lane, **timing, "name": name}, lane.table, lane.number)
        return [
            self._add([shipment], size, self._supply(item, lane["origin"], size))
            for size in self._sizes([shipment], quantity)
        ]

    def _lanes(self, item: str, location: str | None, makers: set[str]) -> list[Row] | None:
        """Return the fewest item distributions that lead to a location from one of the makers'."""
        groups: list[str | None] = [item]
        while groups[-1] and groups[-1] not in groups[:-1]:
            groups.append(self.items[groups[-1]]["owner"] if groups[-1] in self.items else None)
        lanes = [lane for lane in self.lanes if lane["item"] in groups and lane["priority"]]
        routes: list[tuple[str | None, list[Row]]] = [(location, [])]
        for place, route in routes:
            if place in makers:
                return route
            for lane in lanes:
                if lane["location"] in (None, place) and lane["origin"] not in dict(routes):
                    routes.append((lane["origin"], [lane, *route]))
        return None

    def _run(
        self, choices: Sequence[Row], wanted: Exact, item: str | None, after: list[str]
    ) -> list[str]:
        """Plan the first of ``choices``, so that it makes that much of the item."""
        operation, name = choices[0], choices[0]["name"]
        if name in self._path or len(self._path) > _MAX_DEPTH:
            circle = " needs ".join(map(repr, [*self._path[-20:], name]))
            raise operation.error("name", f"operations wait in a circle, or too deep: {circle}")
        alike = [row for row in choices if self._is_alike(operation, row)]
        for row in choices[1:]:
            if row not in alike:
                self.book.doubt(NOT_PREFERRED, row["name"])
        children = self.children.get(name, [])
        if operation["type"] in ("alternate", "split"):
            children = [child for child in children if child["priority"]]
        if operation["type"] not in _TIMED and not children:
            raise operation.error("type", f"{name!r} has no suboperation that is in effect")
        self._path.append(name)
        ends = []
        if operation["type"] == "alternate":
            ends = self._run(children, wanted, item, after + self._inputs(operation, wanted))
        elif operation["type"] == "split":
            after = after + self._inputs(operation, wanted)
            whole = sum(child["priority"] for child in children)
            for child in children:
                ends += self._run([child], Fraction(wanted * child["priority"], whole), item, after)
        else:
            made = self._outputs(operation).get(item or "", [])
            each = sum(flow["quantity"] for flow in made)
            fixed = sum(flow["fixed_quantity"] for flow in made)
            # With only a fixed output, it takes that many lots and not one large one.
            runs = math.ceil(Fraction(wanted, fixed)) if fixed > 0 and not each else 1
            needed = Fraction(wanted - fixed, each) if each else 1 if made else wanted
            for _ in range(runs if made else 1):
                for size in self._sizes([operation, *children], max(needed, 0)):
                    ready = after + self._inputs(operation, size)
                    if children:
                        ends += self._steps(children, size, ready)
                    else:
                        ends.append(self._add(alike, size, ready))
        self._path.pop()
        return ends

    def _steps(self, steps: list[Row], size: Exact, after: list[str]) -> list[str]:
        """Plan a routing. Its steps follow each other, unless dependencies give their order."""
        names = {step["name"] for step in steps}
        blockers = {
            name: [row["blocked_by"] for row in self.dependencies.get(name, ())] for name in names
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
            ends[step["name"]] = self._run([step], size, None, ready or after)
        followed = {name for listed in blockers.values() for name in listed}
        return [lot for name, lots in ends.items() if name not in followed for lot in lots]

    def _inputs(self, operation: Row, size: Exact) -> list[str]:
        """Plan the made components of a lot, and the operations that block it."""
        owner = self.operations[self._path[-2]] if len(self._path) > 1 else None
        steps = self.children[owner["name"]] if owner and owner["type"] == "routing" else []
        steps = steps if operation in steps else []
        # What an earlier step of the same routing makes is there already.
        earlier = steps[: steps.index(operation)] if steps else []
        passed_on = {flow["item"] for step in earlier for flow in self._flows(step, 1)}
        ends = []
        for flow in self._flows(operation, -1):
            if flow["item"] not in passed_on:
                needed = -(flow["quantity"] * size + flow["fixed_quantity"])
                ends += self._supply(
                    flow["item"], flow["location"] or operation["location"], needed
                )
        for row in self.dependencies.get(operation["name"], ()):
            if (blocker := row.lookup("blocked_by", self.operations, "operation")) not in steps:
                # Two operations that wait for the same one share its lot.
                planned = [lot.id for lot in self._lots if lot.operations[0] is blocker]
                ends += planned or self._run([blocker], size * row["quantity"], None, [])
        return ends

    def _is_alike(self, first: Row, other: Row) -> bool:
        """Whether two operations differ only in their times and resources."""

        def traits(row: Row) -> object:
            flows = self.flows.get(row["name"], ())
            materials = sorted((f["item"], f["quantity"], f["fixed_quantity"]) for f in flows)
            blockers = [each["blocked_by"] for each in self.dependencies.get(row["name"], ())]
            return row["type"] in _TIMED, materials, blockers, [row[size] for size in _SIZES]

        return other is first or (first["type"] in _TIMED and traits(first) == traits(other))

    def _sizes(self, operations: list[Row], wanted: Exact) -> list[Exact]:
        """Return the lots that make a quantity within the operations' limits of size."""
        least = max(row["size_minimum"] for row in operations)
        step = max(row["size_multiple"] or 0 for row in operations)
        most = min((row["size_maximum"] for row in operations if row["size_maximum"]), default=None)

        def rounded_up(size: Exact) -> Exact:
            size = max(size, least)
            return math.ceil(Fraction(size, step)) * step if step else size

        full, rest = 0, wanted
        if most is not None:
            most = most // step * step if step else most
            if not most or most < rounded_up(0):
                raise operations[0].error("size_maximum", "no lot size fits all three limits")
            full, rest = divmod(wanted, most)
        sizes = [most] * min(full, _MAX_LOTS + 1) + [rounded_up(rest)] * bool(rest or not full)
        if sum(sizes) > wanted:
            surplus = "lots of {} are rounded up, and no other order uses what is left over"
            self.book.doubt(surplus, operations[0]["name"])
        return sizes

    def _add(self, operations: list[Row], size: Exact, after: list[str]) -> str:
        name = operations[0]["name"]
        if len(self._lots) >= _MAX_LOTS:
            raise operations[0].error("name", f"one order needs more than {_MAX_LOTS:,} lots")
        self._counts[name] += 1
        if (count := self._counts[name]) > 1:
            name = f"{name} ({count})"
        self._lots.append(Lot(name, operations, size, after))
        return name

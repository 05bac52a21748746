"""Which operation makes which item, from what, and how items move between locations."""

import math
from collections.abc import Iterator

from simfactory.formats.workbooks.frepple.workbook import Row, Workbook, grouped
from simfactory.model.errors import suggestion

TIMED = ("fixed_time", "time_per")
MAX_DEPTH = 150
_TYPES = (*TIMED, "routing", "alternate", "split")
_SIZES = ("size_minimum", "size_multiple", "size_maximum")


class Network:
    """``makers`` and ``children`` list operations in the order of their priorities."""

    def __init__(self, book: Workbook) -> None:
        self.book = book
        self.operations = book.by_name("operation")
        self.items = book.by_name("item")
        self._flows_of = self._by_operation("operation material")
        self.dependencies = self._by_operation("operation dependency")
        for flow in book["operation material"]:
            if flow["quantity"] is None:
                flow["quantity"] = 0 if flow["fixed_quantity"] else 1
            self.check_item(flow)
        self.children: dict[str, list[Row]] = {}
        self._adopt_suboperations()
        owned = {child["name"] for children in self.children.values() for child in children}
        self.makers: dict[str, list[Row]] = {}
        for row in sorted(self.operations.values(), key=lambda row: row["priority"]):
            if row["type"] not in _TYPES:
                found = f"unknown type {row['type']!r}"
                raise row.error("type", f"{found}; {suggestion(row['type'], _TYPES)}")
            self.check_item(row)
            for item in self._outputs(row):
                if row["name"] not in owned and not row["owner"]:
                    self.makers.setdefault(item, []).append(row)
        # An operation that makes an item on the side is the last resort.
        for item, makers in self.makers.items():
            makers[:] = [row for row in makers if row["item"] in (None, item)] or makers
        self._distributions = sorted(book["item distribution"], key=lambda row: row["priority"])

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

    def check_item(self, row: Row) -> None:
        """A misspelt item would pass for a bought one, and its operations would go missing."""
        if row["item"] and self.items:
            row.lookup("item", self.items, "item")

    def _adopt_suboperations(self) -> None:
        links = [(row, "owner", "name") for row in self.book["operation"] if row["owner"]]
        links += [(row, "operation", "suboperation") for row in self.book["suboperation"]]
        for link, parent, child in sorted(links, key=lambda each: each[0]["priority"]):
            owner = link.lookup(parent, self.operations, "operation")
            row = link.lookup(child, self.operations, "operation")
            if owner["type"] in TIMED:
                raise link.error(parent, f"{owner['name']!r} is no routing, alternate or split")
            row["priority"] = link["priority"]
            if row not in (children := self.children.setdefault(owner["name"], [])):
                children.append(row)

    def _family(self, operation: Row, depth: int = 0) -> Iterator[Row]:
        """Yield an operation and all that it owns."""
        if depth > MAX_DEPTH:
            raise operation.error("owner", f"{operation['name']!r} is a suboperation of itself")
        yield operation
        for child in self.children.get(operation["name"], ()):
            yield from self._family(child, depth + 1)

    def flows(self, operation: Row, sign: int) -> list[Row]:
        """Return what an operation makes (1) or takes (-1). Flows of one name are alternates."""
        flows = self._flows_of.get(operation["name"], [])
        flows = [flow for flow in flows if (flow["quantity"] or flow["fixed_quantity"]) * sign > 0]
        chosen = []
        for name, rivals in grouped(flows, "name").items():
            if name is not None and len(rivals) > 1:
                self.book.doubt("only the preferred material is used in {}", operation["name"])
                rivals = [min(rivals, key=lambda flow: flow["priority"] or math.inf)]
            chosen += rivals
        return chosen

    def _outputs(self, operation: Row) -> set[str]:
        family = list(self._family(operation))
        flows = [flow for row in family for flow in self.flows(row, 1)]
        return {row["item"] for row in family + flows if row["item"]}

    def making(self, operation: Row, item: str | None) -> list[Row]:
        """Return the flows by which an operation, or the steps of a routing, make an item."""
        flows = [flow for flow in self.flows(operation, 1) if flow["item"] == item]
        steps = self.children.get(operation["name"], []) if operation["type"] == "routing" else []
        for step in steps:
            # A step that is a choice makes what its preferred alternate makes.
            rows = [step, *self.children.get(step["name"], [])[:1]]
            flows += next(filter(None, (self.making(row, item) for row in rows)), [])
        return flows

    def lanes(self, item: str, location: str | None, makers: set[str]) -> list[Row] | None:
        """Return the fewest item distributions that lead to a location from one of the makers'."""
        groups: list[str | None] = [item]
        while groups[-1] and groups[-1] not in groups[:-1]:
            groups.append(self.items[groups[-1]]["owner"] if groups[-1] in self.items else None)
        lanes = [
            lane for lane in self._distributions if lane["item"] in groups and lane["priority"]
        ]
        routes: list[tuple[str | None, list[Row]]] = [(location, [])]
        for place, route in routes:
            if place in makers:
                return route
            for lane in lanes:
                if lane["location"] in (None, place) and lane["origin"] not in dict(routes):
                    routes.append((lane["origin"], [lane, *route]))
        return None

    def is_alike(self, first: Row, other: Row) -> bool:
        """Whether two operations differ only in their times and resources."""

        def traits(row: Row) -> object:
            flows = self._flows_of.get(row["name"], ())
            materials = sorted((f["item"], f["quantity"], f["fixed_quantity"]) for f in flows)
            blockers = [each["blocked_by"] for each in self.dependencies.get(row["name"], ())]
            return row["type"] in TIMED, materials, blockers, [row[size] for size in _SIZES]

        return other is first or (first["type"] in TIMED and traits(first) == traits(other))

"""Puts stock, deliveries and a bill of material together."""

from collections.abc import Iterable
from fractions import Fraction

from simfactory.formats.tables import layout
from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.factory.steps import step_id
from simfactory.formats.tables.headings import loosely, understood
from simfactory.formats.tables.records import Record, Records
from simfactory.model.errors import some
from simfactory.model.time import rounded, spell

_NAMES_SHOWN = 10


def materials_of(records: Records, jobs: list[Record], products: list[Record]) -> list[Record]:
    """Return the materials, and tell the operations what they consume and produce."""
    stock = _Stock(records)
    for row in records.rows(factory.MATERIALS, id="material"):
        stock.add(row, row["material"])
    ordered = {job.get("product") for job in jobs}
    for product in (product for product in products if "stock" in product):
        stock.add(product, product["id"])
        del product["stock"]
    for row in records.rows(factory.RECEIPTS, id="material"):
        stock.receive(row)
    routed: dict[str, list[Record]] = {}
    for owner, name in (
        *((p, p["id"]) for p in products),
        *((j, j.get("product", j["id"])) for j in jobs),
    ):
        if owner["operations"]:
            routed.setdefault(name, []).append(owner)
    _add_bom(records, stock, routed)
    # Without a bill of material, a column of what is produced says all that is.
    is_stated = any("produces" in table.cells for table in records.of(layout.OPERATIONS))
    for name in routed.keys() & stock.materials.keys():
        for owner in routed[name] if records.has(factory.BOM) or not is_stated else ():
            if not any(name in step.get("produces", ()) for step in owner["operations"]):
                last = owner["operations"][-1]
                last["produces"] = last.get("produces", {}) | {name: 1}
    if any("stock" in table.cells for table in records.of(layout.PRODUCTS)):
        bought = stock.materials.keys() - routed.keys() - ordered
        products[:] = [product for product in products if product["id"] not in bought]
    if records.has(factory.BOM):
        _drop_unused(records, stock, [*products, *jobs])
    return list(stock.materials.values())


def _drop_unused(records: Records, stock: "_Stock", owners: list[Record]) -> None:
    """An export lists the whole warehouse, which would bury the few materials that matter."""
    steps = (step for owner in owners for step in owner["operations"])
    used = {
        name for step in steps for key in ("consumes", "produces") for name in step.get(key, ())
    }
    unused = [name for name in stock.materials if name not in used]
    if unused:
        rows = {name: stock.materials.pop(name) for name in unused}
        _warn(records, rows, "no operation consumes {}")


class _Stock:
    def __init__(self, records: Records) -> None:
        self.records = records
        self.materials: dict[str, Record] = {}
        self.measured: dict[str, Record] = {}

    def material(self, row: Record, name: str) -> Record:
        """Return a material, to which a row refers in the same unit as those before it."""
        if "measure" in row:
            first = self.measured.setdefault(name, row)
            if _measure(first) != _measure(row):
                found = f"{name!r} is in {row['measure']}, but in {first['measure']}"
                message = f"{found} at {first.place('measure')}; expected one unit for a material"
                self.records.report(row.place("measure"), message)
        return self.materials.setdefault(name, row.derived({"id": name}))

    def add(self, row: Record, name: str) -> None:
        material = self.material(row, name)
        if "stock" in material:
            found = "the stock in several rows of one material is added up"
            self.records.reading.warn(f"{row.table.source}: {found}")
        material["stock"] = material.get("stock", 0) + row["stock"]

    def receive(self, row: Record) -> None:
        quantity, words = row["quantity"], understood(row.table.heading("quantity")).words
        if quantity > 0 and words.isdisjoint(("open", "outstanding", "remaining")):
            quantity = max(0, quantity - row.get("received", 0))
        material = self.material(row, row["material"])
        if quantity:
            receipt = row.derived({"time": row["time"], "quantity": quantity})
            material.setdefault("receipts", []).append(receipt)


def _measure(row: Record) -> frozenset[str]:
    words = understood(row["measure"]).words
    is_count = words <= {"unit", "units", "per_unit"}
    return frozenset() if is_count else frozenset(word.removesuffix("s") for word in words)


def _add_bom(records: Records, stock: _Stock, routed: dict[str, list[Record]]) -> None:
    unrouted, unlisted = dict[str, Record](), dict[str, Record]()
    spellings = {loosely(name): name for name in (*routed, *stock.materials)}

    def set_aside(row: Record, key: str, rows: dict[str, Record]) -> None:
        if (known := spellings.get(loosely(row[key]), row[key])) == row[key]:
            rows.setdefault(row[key], row)
        else:
            records.report(row.place(key), f"unknown {key} {row[key]!a}; did you mean {known!a}?")

    for row in records.rows(factory.BOM, id="component", consumes="quantity_per"):
        name = row["component"]
        if row["parent"] not in routed:
            set_aside(row, "parent", unrouted)
        elif name not in stock.materials and name not in routed:
            set_aside(row, "component", unlisted)
        elif name == row["parent"]:
            records.report(row.place("component"), f"{name!r} cannot be made of itself")
        else:
            stock.material(row, name)
            _consume(records, row, routed[row["parent"]])
    if unrouted:
        _warn(records, unrouted, "the rows of {} are not used, as no routing makes them")
    if unlisted:
        found = "{} count as always at hand, as no table has their stock, a delivery or a routing"
        _warn(records, unlisted, f"{found}; to plan with one, list it among the materials")


def _warn(records: Records, rows: dict[str, Record], message: str) -> None:
    names = some([repr(name) for name in rows], _NAMES_SHOWN)
    records.reading.warn(f"{next(iter(rows.values())).table.source}: {message.format(names)}")


def _consume(records: Records, row: Record, owners: Iterable[Record]) -> None:
    name, source = row["component"], row.table.source
    parents = understood(row.table.heading("quantity_per")).pieces * (row.get("base_quantity") or 1)
    share = Fraction(row["quantity_per"]) / parents
    amount = share if parents == 1 else rounded(share)
    if amount != share:
        found = f"{row.place('quantity_per')}: rounded the amount for one unit to {spell(amount)}"
        records.warn_once("quantity_per", found)
    for owner in owners:
        steps = {step["id"]: step for step in owner["operations"]}
        wanted = step_id(owner, row["operation"]) if "operation" in row else next(iter(steps))
        if wanted not in steps:
            records.unknown(row, "operation", steps)
            return
        step = steps[wanted]
        taken = step["consumes"] = dict(step.get("consumes", {}))
        if name in taken:
            found = f"{row['parent']!r} has {name!r} in several rows, which are added up"
            records.warn_once(f"repeat {source}", f"{row.place()}: {found}")
        taken[name] = taken.get(name, 0) + amount
        step.credit(f"consumes/{name}", row)

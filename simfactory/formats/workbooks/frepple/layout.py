"""The sheets and columns of a frePPLe workbook, and what it means to leave one out."""

from typing import Any, Literal, NamedTuple

Kind = Literal["id", "word", "number", "amount", "duration", "day", "clock", "flag"]
"""A ``word`` is a keyword in any case, and an ``amount`` is a number that is not negative."""

REQUIRED: Any = object()


class Field(NamedTuple):
    kind: Kind = "id"
    default: Any = None
    other_names: tuple[str, ...] = ()


_KEY = Field(default=REQUIRED)
_TEXT = Field()
_PRIORITY = Field("number", 1)
_EFFECTIVE = {"effective_start": Field("day"), "effective_end": Field("day")}
_SIZES = {
    "size_minimum": Field("amount", 1),
    "size_multiple": Field("amount"),
    "size_maximum": Field("amount"),
}
_DELIVERY = Field(other_names=("operation",))

DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

# frePPLe takes both a field's name in its database and its heading on the screen.
SHEETS: dict[str, dict[str, Field]] = {
    "parameter": {"name": _KEY, "value": _TEXT},
    "sales order": {
        "name": _KEY,
        "item": _KEY,
        "quantity": Field("amount", REQUIRED),
        "location": _TEXT,
        "customer": _TEXT,
        "due": Field("day", other_names=("due date",)),
        "status": Field("word", "open"),
        "priority": Field("number", 10),
        "delivery_operation": _DELIVERY,
    },
    "item": {"name": _KEY, "owner": _TEXT, "delivery_operation": _DELIVERY},
    "location": {"name": _KEY, "available": _TEXT},
    "operation": {
        "name": _KEY,
        "type": Field("word", "fixed_time"),
        "item": _TEXT,
        "location": _TEXT,
        "owner": _TEXT,
        "priority": _PRIORITY,
        "duration": Field("duration", 0),
        "duration_per_unit": Field("duration", 0, ("duration per",)),
        "available": _TEXT,
        **_SIZES,
        **_EFFECTIVE,
    },
    "suboperation": {"operation": _KEY, "suboperation": _KEY, "priority": _PRIORITY, **_EFFECTIVE},
    "operation dependency": {
        "operation": _KEY,
        "blocked_by": Field(default=REQUIRED, other_names=("blocked by operation",)),
        "quantity": Field("amount", 1),
    },
    "operation material": {
        "operation": _KEY,
        "item": _KEY,
        "quantity": Field("number"),
        "fixed_quantity": Field("number", 0, ("quantity fixed",)),
        "location": _TEXT,
        "name": _TEXT,
        "priority": _PRIORITY,
        **_EFFECTIVE,
    },
    "operation resource": {
        "operation": _KEY,
        "resource": _KEY,
        "quantity": Field("amount", 1),
        "skill": _TEXT,
        "setup": _TEXT,
        "name": _TEXT,
        "priority": _PRIORITY,
        **_EFFECTIVE,
    },
    "item distribution": {
        "origin": _KEY,
        "item": _TEXT,
        "location": Field(other_names=("destination",)),
        "lead_time": Field("duration", 0),
        "priority": _PRIORITY,
        **_SIZES,
        **_EFFECTIVE,
    },
    "resource": {
        "name": _KEY,
        "type": Field("word", "default"),
        "owner": _TEXT,
        "constrained": Field("flag", True),
        "maximum": Field("amount", 1),
        "maximum_calendar": _TEXT,
        "efficiency": Field("amount", 100),
        "location": _TEXT,
        "available": _TEXT,
        "setup": _TEXT,
        "setup_matrix": _TEXT,
    },
    "resource skill": {"resource": _KEY, "skill": _KEY, **_EFFECTIVE},
    "setup rule": {
        "setup_matrix": _KEY,
        "priority": _PRIORITY,
        "from_setup": _TEXT,
        "to_setup": _TEXT,
        "duration": Field("duration", 0),
    },
    "calendar": {"name": _KEY, "default_value": Field("number", 0, ("default",))},
    "calendar bucket": {
        "calendar": _KEY,
        "value": Field("number", 0),
        "priority": Field("number", 0),
        "start_date": Field("day"),
        "end_date": Field("day"),
        "start_time": Field("clock", 0),
        "end_time": Field("clock", 0),
        **dict.fromkeys(DAYS, Field("flag", True)),
    },
}
OTHER_SHEET_NAMES = {
    "demand": "sales order",
    "flow": "operation material",
    "load": "operation resource",
    "operationdependencies": "operation dependency",
    "setupmatrixrule": "setup rule",
}

_BOUGHT = (
    "purchases and their lead times are not planned: bought materials count as there from the"
    " start, and an item that can be made is made"
)
_STOCK = "stock is not used or refilled: every order is made in full"
_OPEN_WORK = "work that is already released or under way is planned anew, from its first step"
_NO_LOAD = "it is not kept busy"

# What a planner must know if an ignored sheet has rows, or an ignored column has values. The keys
# are names as `folded` leaves them.
SHEET_OMISSIONS = {
    "itemsupplier": _BOUGHT,
    "purchaseorder": _BOUGHT,
    "buffer": _STOCK,
    "distributionorder": "goods in transit are not used: every order is made in full",
    "manufacturingorder": _OPEN_WORK,
    "workorder": _OPEN_WORK,
    "operationplan": _OPEN_WORK,
    "forecast": "only sales orders are planned",
}
COLUMN_OMISSIONS = {
    ("sales order", "maxlateness maximumlateness"): "an order is made however late it is",
    ("sales order", "policy"): "each order is delivered on its own",
    ("operation", "posttime postoptime"): "the next operation may follow at once",
    ("operation", "fence releasefence"): "work may begin at the start of the plan",
    ("operation", "batchwindow batchingwindow"): "lots of different orders are not joined",
    ("operation", "search searchmode"): "costs do not decide between alternates",
    ("operation dependency", "hardsafetyleadtime"): "the next operation may follow at once",
    ("operation material", "transferbatch transferbatchquantity"): (
        "operations do not overlap: each waits for the whole lot, so orders end later than they can"
    ),
    ("operation material", "offset"): "material is needed at an operation's start, made at its end",
    ("operation resource", "search searchmode"): "the objective chooses the machine, not its cost",
    ("resource", "efficiencycalendar"): "the efficiency does not change with time",
    ("item distribution", "resource"): _NO_LOAD,
    ("setup rule", "resource"): _NO_LOAD,
}

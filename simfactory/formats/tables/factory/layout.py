"""The tables of materials, tools, skills and maintenance."""

from simfactory.formats.tables.factory.fields import OF_CREWS, STOCK
from simfactory.formats.tables.fields import (
    CALENDAR,
    DURATION,
    INSTANT,
    JOB,
    MACHINE,
    OPERATION,
    PRODUCT,
    Field,
    lenient,
)
from simfactory.formats.tables.layout import Layout

_MATERIAL = Field(
    "material",
    "id",
    "Something that operations consume or produce.",
    "id",
    True,
    "product, component, name",
    "raw",
)
_MEASURE = lenient("measure", "text", "Its unit, such as kg.", "uom, unit", "base stock component")

MATERIALS = Layout(
    "materials",
    ("stock", "inventory", "on hand"),
    (
        _MATERIAL,
        STOCK._replace(
            required=True,
            is_lenient=False,
            is_added=False,
            phrases=f"{STOCK.phrases}, available, quantity",
        ),
        _MEASURE,
    ),
    "stock hand raw component",
)
RECEIPTS = Layout(
    "receipts",
    ("deliveries", "purchase orders", "open POs", "POs"),
    (
        _MATERIAL,
        Field(
            "time",
            "instant",
            f"When it can be used. {INSTANT}",
            required=True,
            phrases="confirmed, eta, arrival, receipt date, estimated, promised, delivery date,"
            " due, available date, date",
            extras="delivery receipt estimated arrival",
        ),
        Field(
            "quantity",
            "number",
            "How much is still to come.",
            "open quantity, open qty",
            True,
            "open, outstanding, remaining, quantity, ordered",
            "quantity order ordered units",
        ),
        lenient("received", "number", "How much of that has come.", "received", "quantity"),
        _MEASURE,
    ),
    "purchase purchasing receipt inbound incoming",
)
BOM = Layout(
    "bom",
    ("bill of material", "bill of materials", "bills of material", "product structure"),
    (
        Field(
            "component",
            "id",
            "A material, or a product that other orders make.",
            "material",
            True,
            "component, child, ingredient, raw product, input, product",
            "product",
        ),
        Field(
            "parent",
            "id",
            "The product that is made of it.",
            required=True,
            phrases="parent, assembly, finished product, end product, product",
            extras="product",
        ),
        Field(
            "quantity_per",
            "number",
            "How much for each unit of the parent.",
            required=True,
            phrases="quantity, usage, consumption, amount",
            extras="per_ per_unit per_assembly per_parent per_order required component quantity",
        ),
        OPERATION._replace(
            note="The parent's operation that takes it; the first if empty.",
            required=False,
            is_lenient=True,
            extras="routing used consumed at sequence",
        ),
        lenient("base_quantity", "number", "The parents that it is for.", "base quantity"),
        _MEASURE,
    ),
    "bom bill structure component",
)
TOOLS = Layout(
    "tools",
    (),
    (
        Field("tool", "id", "A kind of tool.", "id", True, "tool, name"),
        lenient(
            "size",
            "number",
            "How many there are; 1 if empty.",
            "quantity, count, copies, available, hand, stock, sets, units, id",
            "quantity tool available on id copies",
        ),
    ),
    "tool",
)
HOLDS = Layout(
    "holds",
    (),
    (
        JOB._replace(unless=("product",)),
        PRODUCT._replace(note="A product, in place of a job."),
        Field("crew", "id", "The tool, as the crews list it.", "", True, "tool"),
        Field("from", "id", "It is taken as this operation starts.", "", True, "from", "operation"),
        Field("to", "id", "It is given back as this one ends.", "", True, "to, until", "operation"),
        lenient("count", "number", "How many; 1 if empty.", "quantity"),
    ),
)
SKILLS = Layout(
    "skills",
    (),
    (
        Field("crew", "id", "A person or a team.", "id", True, "person, crew, name"),
        lenient("size", "number", "How many there are.", "headcount, count, crew size"),
        CALENDAR._replace(phrases="calendar, shift", extras="pattern", is_lenient=True),
        *OF_CREWS,
    ),
    "skill person crew",
)
MAINTENANCE = Layout(
    "maintenance",
    ("preventive maintenance", "PM"),
    (
        MACHINE._replace(note="A machine, or a work centre or group for each of its machines."),
        Field(
            "every",
            "duration",
            "The time, or the units, from one to the next.",
            required=True,
            phrases="every, interval, frequency",
            extras="unavailable pm service run work operating calendar elapsed units",
        ),
        Field(
            "duration",
            "duration",
            f"How long it takes. {DURATION}",
            required=True,
            phrases="time, unavailable",
            extras="unavailable pm service planned required takes",
        ),
        lenient(
            "clock",
            "text",
            "What every counts: working (if empty), elapsed or units.",
            "basis, based on, counts, counted by, trigger, meter, interval type",
        ),
        lenient(
            "used",
            "duration",
            "How much of every has gone by at time 0.",
            "used, since",
            "last unavailable pm service run work operating units",
        ),
        lenient("staggered", "flag", "Whether a work centre's first stops are spread: yes or no."),
    ),
    "unavailable pm service",
)
ENDED = Layout(
    "ended",
    (),
    (
        JOB,
        OPERATION._replace(note="One that is done at time 0, and that a wait counts from."),
        Field("end", "instant", f"When it ended. {INSTANT}", "ended", True, "end"),
    ),
)

# Each may depend on those before it: stock matters only where something uses it.
FACTORY_TABLES = (MAINTENANCE, ENDED, HOLDS, BOM, MATERIALS, RECEIPTS, TOOLS, SKILLS)

"""The tables of a scenario and their columns, which reader, writer and template share."""

from typing import NamedTuple

from simfactory.formats.tables import fields as shared
from simfactory.formats.tables.columns import Column
from simfactory.formats.tables.factory import fields as factory
from simfactory.formats.tables.fields import (
    AFTER,
    CALENDAR,
    FAMILY,
    JOB,
    MACHINE,
    OPERATION,
    PRODUCT,
    TIME,
    Field,
    Kind,
    lenient,
)
from simfactory.model.rules import RULES


class Layout(NamedTuple):
    name: str
    other_names: tuple[str, ...]
    fields: tuple[Field, ...]
    name_words: str = ""
    """A sheet with one of these in its name is this table too, provided that its columns fit."""

    @property
    def columns(self) -> list[Column]:
        return [field.column for field in self.fields]


SETTINGS = Layout(
    "settings",
    ("scenario",),
    (
        Field("setting", "text", "What is set.", "key, parameter", required=True),
        Field("value", "text", "Empty for the default.", required=True),
    ),
)
_SHARED_SETTINGS: dict[str, Kind] = dict.fromkeys(
    ("version", "name", "time_unit", "objective"), "text"
)
SHOP_SETTINGS: dict[str, Kind] = {
    **_SHARED_SETTINGS,
    "start": "instant",
    "time_zone": "text",
    "same_order": "flag",
    "allow_swap": "flag",
    "wip_limit": "number",
}
LINE_SETTINGS: dict[str, Kind] = {
    **_SHARED_SETTINGS,
    "cycle_time": "duration",
    "paced": "flag",
    "workers": "ids",
}

MACHINES = Layout(
    "machines",
    ("resources", "work centres", "work centers"),
    (
        MACHINE.identifying("The machine, or a work centre of equal ones.")._replace(extras=""),
        Field(
            "group",
            "id",
            "A name that stands for any machine of the group.",
            "machine group",
            phrases="group, workcentre",
            extras="machine resource",
        ),
        lenient(
            "copies",
            "number",
            "The number of machines of a work centre; 1 if empty.",
            "machines, count, quantity, maximum, units",
            "id count quantity machine machines resource station parallel identical available",
        ),
        lenient(
            "efficiency",
            "share",
            "Work takes its time divided by this: 0.9, 90 or 90%.",
            "efficiency",
            "percent factor rate machine",
        ),
        CALENDAR,
        lenient("weekday_hours", "number", "Hours each Monday to Friday, from the start's hour."),
        Field("input_store", "number", "Places before the machine; unlimited if empty."),
        Field("output_store", "number", "Places after the machine; unlimited if empty."),
        Field("available_from", "instant", f"The machine does nothing earlier. {shared.INSTANT}"),
        Field("initial_family", "id", "The family that it is set up for at first."),
        Field("default_setup", "duration", "The setup between families that are not listed."),
        Field("setup_needs_part", "flag", "Whether a setup waits for its part: yes or no."),
        Field("setup_crews", "needs", "The people that a setup needs, as setters: 1."),
        lenient("rule", "rule", f"Its own dispatching rule: {', '.join(RULES)}.", "dispatch rule"),
        *shared.FAILURES,
        *factory.OF_MACHINES,
    ),
    "machine machines resource workcentre station",
)
PRODUCTS = Layout(
    "products",
    (),
    (
        PRODUCT.identifying(PRODUCT.note),
        FAMILY,
        *shared.ROUTING_RULES,
        shared.ROUTING_ID,
        factory.TRANSFER_SIZE,
        factory.STOCK,
    ),
    "product units",
)
JOBS = Layout(
    "jobs",
    ("orders", "work orders"),
    (
        JOB.identifying(JOB.note)._replace(unless=("product",)),
        PRODUCT._replace(note="The job takes its routing, unless it has operations of its own."),
        shared.QUANTITY,
        FAMILY,
        shared.RELEASE,
        *shared.JOB_TARGETS,
        Field("copies", "number", "How many jobs of this kind there are; 1 if empty."),
        Field("interarrival", "duration", "The time from one copy's release to the next."),
        AFTER,
        *shared.ROUTING_RULES,
        shared.ROUTING_ID,
        *shared.PROGRESS,
        *shared.PIN,
        factory.TRANSFER_SIZE,
        factory.WAITING_SINCE,
        factory.AT_CREWS,
    ),
    # In a heading, "demand" is a quantity.
    "job order quantity",
)
OPERATIONS = Layout(
    "operations",
    ("routings", "routes", "steps"),
    (
        JOB._replace(unless=("product",)),
        PRODUCT._replace(
            note="All jobs of this product share the routing.",
            phrases=f"{PRODUCT.phrases}, routing",
        ),
        OPERATION._replace(required=False, is_lenient=True, phrases=f"{OPERATION.phrases}, name"),
        MACHINE._replace(required=False),
        TIME._replace(note=f"For the whole lot. {shared.DURATION}", unless=("per_unit", "rate")),
        lenient(
            "per_unit",
            "duration",
            "For each unit of the job's quantity, on top of time.",
            "per_unit, unit time, cycle, smv, rate time per_unit",
            f"{shared.WORK_WORDS} cycle smv per_unit ideal",
        ),
        lenient("setup", "duration", "Comes before every lot.", "setup", "machine planned fixed"),
        lenient(
            "rate",
            "rate",
            "Units in a unit of time, in place of per_unit.",
            "units per_time, unit per_time, quantity per_time, output per_time, kg per_time,"
            " speed per_time, run rate per_time, prod rate per_time",
            "rate run prod standard output speed machine process capacity target units",
        ),
        lenient("base_quantity", "number", "The units that the time is for.", "base quantity"),
        shared.POSITION,
        AFTER,
        FAMILY,
        shared.RELEASE,
        Field("crews", "needs", "The crews or skills that it needs, as fitters: 2.", "crew"),
        Field("interruptible", "flag", "Whether it may pause between shifts; yes if empty."),
        lenient("overrun", "duration", "Added to its time on any machine; may be negative."),
        shared.QUANTITY,
        *shared.JOB_TARGETS,
        *shared.PIN,
        *factory.INTERVALS,
        *factory.OF_OPERATIONS,
    ),
    "operation routing step task process",
)
WORK_IN_PROGRESS = Layout(
    "wip",
    (),
    (
        JOB,
        OPERATION._replace(extras="current at"),
        MACHINE._replace(required=False, extras="current at"),
        shared.PROGRESS[-1],
        factory.AT_CREWS._replace(phrases="person, crew", extras="current id name"),
        factory.WAITING_SINCE,
    ),
    "wip progress",
)
PINS = Layout(
    "pins",
    ("pinned", "pinned operations", "fixed operations", "locked operations", "frozen operations"),
    (
        JOB,
        OPERATION._replace(required=False, note="May be empty for a job of one operation."),
        MACHINE._replace(
            note="The machine, work centre or group that it must use; any if empty.",
            unless=("start",),
            extras=f"{MACHINE.extras} pinned fixed planned",
        ),
        Field(
            "start",
            "instant",
            f"The start that it must have; any if empty. {shared.INSTANT}",
            "start time, start date",
            phrases="start",
            extras="pinned fixed must",
        ),
        lenient("pinned", "flag", "Only rows with yes count.", "pinned, fixed", "is flag"),
    ),
    "pinned fixed",
)
_FAMILY_WORDS = "family product job order setup"
SETUPS = Layout(
    "setups",
    ("changeovers", "setup matrix", "setup times", "sequence dependent setups"),
    (
        MACHINE._replace(required=False, note="A machine or a group; every machine if empty."),
        Field(
            "from", "id", "The family before.", "from family", True, "from, previous", _FAMILY_WORDS
        ),
        Field("to", "id", "The family after.", "to family", True, "to, next", _FAMILY_WORDS),
        TIME._replace(other_names=f"setup, setup time, {shared.TIMES}", phrases="setup, time"),
    ),
    "setup",
)
SHIFTS = Layout(
    "shifts",
    ("calendars",),
    (
        CALENDAR._replace(
            note="The calendar that machines and crews name.",
            other_names=f"id, {CALENDAR.other_names}",
            phrases="calendar",
        ),
        MACHINE._replace(required=False, is_lenient=True),
        Field(
            "days",
            "days",
            "Weekdays, as mon-fri or mon, wed.",
            "day, weekdays, weekday, working days, work days",
            True,
        ),
        Field("start", "clock", "As 06:00.", "from, start time", True, "start", "shift time"),
        Field(
            "end",
            "clock",
            "If before start, next day.",
            "to, until, end time",
            True,
            "end",
            "shift time",
        ),
    ),
    "shift calendar",
)
HOLIDAYS = Layout(
    "holidays",
    (),
    (
        CALENDAR._replace(note="Every calendar if empty."),
        Field("date", "day", "No shift begins on this day.", "day", True, "date", "holiday"),
    ),
    "holiday",
)
UNAVAILABLE = Layout(
    "unavailable", ("downtime", "maintenance"), shared.PERIOD, "unavailable closed"
)
AVAILABLE = Layout(
    "available",
    (),
    (
        *shared.PERIOD,
        lenient("open", "flag", "A row with no is left out.", "available, open", "is flag"),
    ),
    "available overtime time open shift calendar capacity",
)
CREWS = Layout(
    "crews",
    (),
    (
        Field("crew", "id", "People or tools that machines share.", "id", required=True),
        Field("size", "number", "How many there are; 1 if empty."),
        CALENDAR,
        *factory.OF_CREWS,
    ),
)
TRANSPORT = Layout(
    "transport",
    (),
    (
        Field("from", "id", MACHINE.note, "from machine", True, "from", "machine workcentre"),
        Field("to", "id", MACHINE.note, "to machine", True, "to", "machine workcentre"),
        TIME._replace(phrases="time", extras="transport travel move"),
    ),
    "transport travel",
)
RELATION_KINDS = ("exclusive", "synchronized", "same_machine")
RELATIONS = Layout(
    "relations",
    (),
    (
        JOB._replace(unless=("product",)),
        PRODUCT._replace(note="A product, in place of a job."),
        Field("relation", "text", "exclusive, synchronized or same_machine.", required=True),
        Field("operations", "ids", "Its operations, with commas between.", required=True),
    ),
)
STATIONS = Layout(
    "stations",
    ("workstations",),
    (
        Field("station", "id", "In the order of flow.", "id, workstation", True, "station"),
        Field("store", "number", "Places before the station; unlimited if empty."),
        *shared.FAILURES,
    ),
)
_TASK = Field(
    "task",
    "id",
    "The task.",
    "id, task id, task no, work element",
    required=True,
    phrases="task, element, operation, activity, step, process id, process name",
    extras="work",
)
_SUCCESSOR = lenient(
    "successor",
    "ids",
    "Those that must wait for it.",
    "successor, next task, next operation, next step, that follow",
    AFTER.extras,
)
TASKS = Layout(
    "tasks",
    ("work elements",),
    (
        _TASK,
        # A line makes one unit at a time, so the time of a unit is that of the task.
        TIME._replace(
            phrases="time, smv, cycle",
            extras=f"{TIME.extras} smv cycle unit per_unit performance assembly",
        ),
        AFTER,
        _SUCCESSOR,
        Field("station", "id", "If only some stations can do it: a row for each.", "workstation"),
        Field("worker", "id", "On a line with workers: a row for each who can do it."),
    ),
    "task element operation activity",
)
PRECEDENCE = Layout(
    "precedence",
    (),
    (
        AFTER._replace(
            name="predecessor",
            required=True,
            unless=("task",),
            phrases="predecessor, from, before, i",
        ),
        _SUCCESSOR._replace(required=True, unless=("task",), phrases="successor, to, after, j"),
        _TASK._replace(required=False, is_lenient=True, other_names=""),
    ),
    "predecessor successor relations",
)

SHOP_TABLES = (
    *(SETTINGS, MACHINES, PRODUCTS, JOBS, OPERATIONS, WORK_IN_PROGRESS, SETUPS, SHIFTS),
    *(HOLIDAYS, UNAVAILABLE, AVAILABLE, CREWS, TRANSPORT, RELATIONS, PINS),
)
LINE_TABLES = (SETTINGS, STATIONS, TASKS, PRECEDENCE)
ALL_TABLES = (*SHOP_TABLES, *LINE_TABLES[1:])

"""The columns that several of a scenario's tables share, and the words that give them."""

from typing import Literal, NamedTuple

from simfactory.formats.tables.columns import DATE_WORDS, ID_WORDS, Column

Kind = Literal[
    "id",
    "ids",
    "needs",
    "flag",
    "number",
    "share",
    "chance",
    "amounts",
    "rule",
    "rate",
    "duration",
    "instant",
    "day",
    "days",
    "clock",
    "text",
]
TIMED: tuple[Kind, ...] = ("duration", "instant", "rate")

_EXTRAS_OF_KIND = {"id": ID_WORDS, "instant": DATE_WORDS, "duration": "time standard estimated"}


class Field(NamedTuple):
    """A column with the kind of its cells and a note for the template. See `Column`."""

    name: str
    kind: Kind
    note: str
    other_names: str = ""
    required: bool = False
    phrases: str = ""
    extras: str = ""
    unless: tuple[str, ...] = ()
    is_lenient: bool = False
    is_added: bool = False
    """Its phrases apply only to the headings that are left when all other columns have theirs."""

    @property
    def column(self) -> Column:
        return Column(
            self.name,
            tuple(self.other_names.split(", ")) if self.other_names else (),
            self.required,
            "" if self.is_added else self.phrases,
            f"{self.extras} {_EXTRAS_OF_KIND.get(self.kind, '')}",
            self.unless,
            self.kind == "instant",
            self.is_lenient,
        )

    def identifying(self, note: str) -> "Field":
        """Return it as the first column of its own table, which may be just an id or a name."""
        others = f"id, {self.other_names}".strip(", ")
        phrases = f"{self.phrases}, id, name".strip(", ")
        return self._replace(note=note, other_names=others, phrases=phrases, required=True)


def lenient(name: str, kind: Kind, note: str, phrases: str = "", extras: str = "") -> Field:
    return Field(name, kind, note, phrases=phrases, extras=extras, is_lenient=True)


DURATION = "A number, 1:30, or a distribution such as triangular(8, 10, 15)."
INSTANT = "A number or a date and time."
TIMES = "duration, processing time, run time, operation time, task time, minutes, hours, seconds"
WORK_WORDS = "process run operation machine task element activity job work planned required"

JOB = Field(
    "job",
    "id",
    "The order.",
    "job id, job no, job number, order, order id, order no, order number, work order",
    required=True,
    phrases="job, order, sales order, lot id",
    extras="order prod work shop planned",
)
PRODUCT = lenient(
    "product", "id", "What is made.", "product, prod id, model, routing id", "finished order"
)
ROUTING_ID = lenient("routing_id", "id", "The routing, where these have ids.", "routing")
OPERATION = Field(
    "operation",
    "id",
    "The step, unique within its job. Give it a row for each machine that can do it.",
    "operation id, operation no, operation number, op, op no, step",
    required=True,
    phrases="operation, step, task, activity, process",
    extras="routing process",
)
POSITION = Field(
    "position",
    "number",
    "Its place in the route, if not as listed.",
    "sequence, seq",
    phrases="sequence, operation order, step order, operation id, step, operation index",
    extras="id operation step routing process task",
)
MACHINE = Field(
    "machine",
    "id",
    "A machine, or a work centre or group for any of its machines.",
    "machine id, resource, work centre, work center",
    required=True,
    phrases="machine, resource, workcentre, station, machines",
    extras="eligible required assigned group",
)
TIME = Field(
    "time",
    "duration",
    DURATION,
    TIMES,
    required=True,
    phrases="time, process, run, total time",
    extras=f"{WORK_WORDS} fixed lot",
)
CALENDAR = Field("calendar", "id", "A calendar of the shifts table.", "shift pattern")
FAMILY = Field(
    "family",
    "id",
    "Decides the setups.",
    "setup family, product family",
    phrases="family, setup group",
    extras="setup product job",
)
RELEASE = Field(
    "release",
    "instant",
    f"The earliest start. {INSTANT}",
    "release date, release time",
    phrases="release, earliest start, ready time, ready date, arrival",
    extras="order job",
)
AFTER = Field(
    "after",
    "ids",
    "Those that must end first, with commas between.",
    "predecessors, predecessor",
    phrases="predecessor, previous operation, previous task, previous step, follow, that precede",
    extras="immediate id task operation element activity step job on by must list listed below",
)
QUANTITY = lenient(
    "quantity",
    "number",
    "The units of the order, which multiply per_unit; 1 if empty.",
    "quantity, units, lot size, order size, open quantity, target quantity",
    "order ordered job prod planned required total lot count units to produce make",
)
JOB_TARGETS = (
    Field(
        "due",
        "instant",
        f"Lateness is measured against it. {INSTANT}",
        "due date, due time",
        phrases="due, delivery date, needed date, needed on, needed by, required date,"
        " required by, required on, promised, delivery by, end by, target date",
        extras="order job customer delivery required promised end",
    ),
    Field(
        "deadline",
        "instant",
        f"Missing it is a violation. {INSTANT}",
        phrases="deadline",
        extras="order job",
    ),
    Field(
        "weight",
        "number",
        "The job's weight in total tardiness; 1 if empty.",
        phrases="job weight, priority weight, tardiness weight",
    ),
    lenient("priority_rank", "number", "In place of a weight, where 1 is the most urgent."),
    lenient("dispatch_priority", "number", "Under a dispatching rule, a higher one goes first."),
)
PROGRESS = (
    lenient(
        "at_operation",
        "id",
        "The operation that the job is at, at time 0. Earlier ones are done.",
        "current operation, current step",
    ),
    lenient(
        "at_machine",
        "id",
        "The machine on which that operation runs.",
        "current machine, current resource, current workcentre",
    ),
    lenient(
        "remaining",
        "duration",
        "The time that it still needs, if it is running.",
        "remaining time",
        "process run operation work",
    ),
)
PIN = (
    lenient(
        "pinned_machine",
        "id",
        "The machine that it must use.",
        "pinned machine, pinned resource, pinned workcentre, pinned to, pinned on, fixed machine,"
        " fixed resource, fixed workcentre",
        "to on",
    ),
    lenient(
        "pinned_start",
        "instant",
        f"The start that it must have. {INSTANT}",
        "pinned start, fixed start, must start, pinned at, pinned date",
    ),
)
ROUTING_RULES = (
    Field("no_wait", "flag", "Whether the part never waits between operations: yes or no."),
    Field("routing", "text", "sequence (if empty), any_order or concurrent."),
    Field("distinct_machines", "flag", "Whether it visits a machine at most once: yes or no."),
)
FAILURES = (
    Field("uptime", "duration", f"The time between failures. {DURATION}"),
    Field("repair", "duration", f"The time of a repair. {DURATION}"),
    Field("failure_clock", "text", "What uptime counts: working (if empty) or elapsed."),
)
_PERIOD_WORDS = "shift available unavailable overtime window work"
PERIOD = (
    MACHINE._replace(required=False),
    Field("crew", "id", "A crew, in place of a machine."),
    Field("from", "instant", INSTANT, "start, start time", True, "from, start", _PERIOD_WORDS),
    Field(
        "until",
        "instant",
        INSTANT,
        "to, end, end time, finish",
        True,
        "until, to, end",
        _PERIOD_WORDS,
    ),
)
LABEL = Column(
    "label",
    phrases="customer, description, product, name, project, drawing, priority, sales order",
    extras=f"{ID_WORDS} order job product customer",
)
"""The headings that become a job's labels, unless they are a column of another kind."""

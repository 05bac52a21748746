"""The columns that ovens, waits, tools, skills and scrap add to the main tables."""

from simfactory.formats.tables.fields import Field, Kind


def _added(name: str, kind: Kind, note: str, phrases: str = "", extras: str = "") -> Field:
    return Field(name, kind, note, phrases=phrases, extras=extras, is_lenient=True, is_added=True)


def _each(words: str, *endings: str) -> str:
    return ", ".join(f"{word} {ending}" for ending in endings for word in words.split())


_LOAD_WORDS = "size quantity units unit per_load furnace oven machine kg"
_CHANCE = "As 0.02 or 2%."
_CHANCE_WORDS = "percent rate factor probability chance planned estimated standard operation"
_WAIT_WORDS = "time operation step required previous"

OF_MACHINES = (
    _added(
        "batch_capacity",
        "number",
        "The units that it takes at once, if it runs several lots together as an oven does.",
        f"{_each('lot load charge furnace oven', 'capacity')}, capacity per_load,"
        f" {_each('lot charge', 'maximum')}, maximum load size",
        f"{_LOAD_WORDS} maximum",
    )._replace(other_names="capacity per batch, units per batch, pieces per batch"),
    _added(
        "batch_minimum",
        "number",
        "The fewest units with which a batch may run.",
        _each("load lot charge fill", "min", "minimum"),
        _LOAD_WORDS,
    )._replace(other_names="batch min, load min"),
    _added(
        "unlimited",
        "flag",
        "Whether all its work goes on side by side, as at a subcontractor: yes or no.",
        "unlimited, infinite, outsourced, subcontracted, subcontractor, subcontract, outside,"
        " external",
        "is flag capacity process y n yes id",
    ),
    _added("min_run", "number", "The lots that it does after a changeover before it has another."),
)
INTERVALS = (
    _added("interval", "duration", "The machine takes the next lot after this much of the work."),
    _added("interval_per_unit", "duration", "For each unit of the quantity, on top of interval."),
)
TRANSFER_SIZE = _added(
    "transfer_size",
    "number",
    "The lot moves on in parts of so many units; whole if empty.",
    f"{_each('transfer', 'size', 'lot', 'quantity')}, send ahead, sendahead, overlap quantity",
    "size lot quantity units unit min minimum",
)
STOCK = _added(
    "stock",
    "number",
    "What is on hand at time 0.",
    "hand, stock, opening balance",
    "on quantity stock opening initial current available level balance units",
)
WAITING_SINCE = _added(
    "waiting_since",
    "instant",
    "When the operation before it ended.",
    "waiting since, previous end, last end, previous ended, last ended",
    "operation step",
)
AT_CREWS = _added(
    "at_crews",
    "needs",
    "Who is on the running operation, if that asks for a skill.",
    "current person, current crew",
    "id name",
)
WAITS = (
    _added(
        "min_wait",
        "duration",
        "The least time from the end of the operation before to this one's start.",
        _each("wait delay lag", "min", "minimum"),
        f"{_WAIT_WORDS} before",
    ),
    _added(
        "max_wait",
        "duration",
        "The longest time from the end of the operation before to this one's start.",
        f"{_each('wait delay lag', 'maximum', 'limit')}, start within",
        f"{_WAIT_WORDS} before must",
    ),
    _added(
        "min_wait_after",
        "duration",
        "The least time from this operation's end to the next one's start.",
        "wait after, delay after, drying, dry time, cooling, cool time, cooldown, resting,"
        " rest time, cure wait, curing wait",
        f"{_WAIT_WORDS} min minimum after wait down",
    ),
    _added(
        "max_wait_after",
        "duration",
        "The longest time from this operation's end to the next one's start.",
        f"{_each('wait delay', 'maximum after', 'maximum next')}, pot life, potlife",
        f"{_WAIT_WORDS} maximum to before",
    ),
)
CHANCES = (
    _added("scrap", "chance", f"The share of units lost here. {_CHANCE}", "scrap", _CHANCE_WORDS),
    _added(
        "yield", "chance", "The share of units left, in place of scrap.", "yield", _CHANCE_WORDS
    ),
    _added(
        "rework",
        "chance",
        f"The chance that the lot is sent back after it. {_CHANCE}",
        "rework",
        _CHANCE_WORDS,
    ),
    _added(
        "probability",
        "chance",
        f"The chance that a lot has this operation; always if empty. {_CHANCE}",
        f"sampling, sampled, {_each('sample inspection', 'rate', 'percent', 'probability')}",
        f"{_CHANCE_WORDS} lot",
    ),
)
OF_OPERATIONS = (
    *WAITS,
    _added("wait_from", "id", "An earlier operation that the wait counts from.", "wait from"),
    _added("expedite", "flag", "Whether a rule favours the lot while max_wait runs; yes if empty."),
    _added("keeps_setup", "flag", "Whether it leaves the machine set up as it was: yes or no."),
    _added("batch_capacity", "number", "The most units in its batches, if not the machine's."),
    _added("batch_minimum", "number", "The fewest units in its batches."),
    _added("consumes", "amounts", "What it takes for each unit, as steel: 0.5."),
    _added("produces", "amounts", "What it adds to stock for each unit, as leg: 1."),
    *CHANCES,
    _added(
        "back_to",
        "id",
        "The operation that rework goes back to; this one if empty.",
        "back to, rework to, rework from, return to",
        "rework back operation step go",
    ),
    _added(
        "tool", "needs", "Kept over consecutive steps that name it.", "tool", "id name required"
    ),
    _added(
        "skill", "needs", "Anybody who has it serves.", "skill", "id name required needed person"
    ),
    _added(
        "people",
        "number",
        "How many with that skill; 1 if empty.",
        "person, crew size, headcount",
        "id count required needed",
    ),
    _added(
        "same_machine_as", "id", "An operation that uses the same machine.", "same machine", "as"
    ),
    TRANSFER_SIZE,
)
OF_CREWS = (
    _added("skills", "ids", "What it can do, with commas between.", "skill", "id name"),
    _added(
        "free_in_pauses",
        "flag",
        "Whether it leaves work that pauses: yes or no.",
        "free pauses",
    ),
)

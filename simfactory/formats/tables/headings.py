"""Reduces a heading to plain words, so that ``RunHrs/Pc`` and ``run time per unit`` agree."""

import re
from functools import lru_cache
from typing import NamedTuple
from unicodedata import normalize

from simfactory.model.time import UNIT_SECONDS

UNIT_WORDS = {
    word: unit
    for unit in UNIT_SECONDS
    for word in (unit, unit[:-1], unit[:3], unit[:3] + "s", unit[0])
} | {"hr": "hours", "hrs": "hours", "wk": "weeks", "wks": "weeks"}

# Each entry is one meaning. Its first word stands for the others, and for their plurals.
_SYNONYMS = """
    id no nr num number code ref key | name title | description desc descr | type class category
    job | order ord wo mo po | prod production manufacturing mfg | sales so | customer cust client
    product item part article material matl sku style variant | family fam | group grp pool
    operation op oper opn | step stage | task | element elemental | activity | routing route
    machine mach mc mch equipment | machines | resource | workcentre wc | station workstation
    work working | centre center ctr | sequence seq position pos | count | total
    quantity qty qnty demand | unit piece pc | each ea | units pieces pcs parts items | uom
    lot batch | size | base | time duration dur | date dt datetime timestamp | rate | output
    process processing proc machining | run running | cycle | smv sam | standard std | fixed
    setup changeover | due | delivery deliver ship shipping shipment | needed need | deadline
    required req reqd request requested | promised promise committed | release rel released
    start begin starting | end finish ending | earliest | latest | ready | arrival | from | to
    predecessor pred preceding preceded precedence prerequisite dependency dependencies depends
    successor succ following follower followed precedes
    previous prev prior | next | immediate direct
    efficiency eff | percent pct | maximum max | priority prio | current | remaining left
    planned plan scheduled sched | estimated est expected avg average mean | shift | calendar
    eligible alternative alternate allowed | available availability avail | overtime
    unavailable unavailability downtime breakdown outage maintenance stop stoppage shutdown
    holiday | reason cause | project | drawing | matrix | per | up
    tool tooling mould mold die fixture jig | stock inventory | component comp
    skill qualification competence competency competencies
    crew team | person people operator worker employee staff technician
    dispatch dispatching | rule | pinned pin locked lock frozen freeze
"""
_MEANINGS = {
    word: entry.split()[0] for entry in re.split(r"[|\n]", _SYNONYMS) for word in entry.split()
}
_COMPOUNDS = {
    ("work", "centre"): "workcentre",
    ("machine", "centre"): "workcentre",
    ("work", "station"): "station",
    ("set", "up"): "setup",
    ("change", "over"): "setup",
    ("id", "of"): "count",
    ("n", "machines"): "machines",
    ("time", "unit"): "uom",
    ("unit", "of"): "uom",
}
_PIECES = ("unit", "units", "each", "product", "kg", "ton", "litre", "liter", "metre", "meter")
_COUNTS = {"dozen": "12", "hundred": "100", "thousand": "1000", "k": "1000"}
_WHOLE_LOT = ("lot", "order", "job", "operation", "setup", "task")
_FILLERS = ("of", "the", "in", "a", "measure")

_TOKEN = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\d_]+|[/#%]")
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_BRACKETS = re.compile(_BRACKETS.pattern + r"\s*$")
_CELL_FORMAT = re.compile(r"\b(?:[dy]+|[hms]+)(?:[:/.-](?:[dy]+|[hms]+))+\b", re.IGNORECASE)
_SIGNS = {"#": "id", "%": "percent"}
_DAY_OR_WEEK = ("day", "week", "wk")


class Heading(NamedTuple):
    words: frozenset[str]
    """A unit of time counts as ``time``. Per piece is ``per_unit``, and per hour ``per_time``."""
    unit: str | None = None
    pieces: int = 1
    """The 100 of ``hours per 100``."""


@lru_cache(maxsize=4096)
def understood(heading: str) -> Heading:
    text = _CELL_FORMAT.sub("", normalize("NFKC", heading[:200]))
    text = re.sub(r"Uo ?M|\b(?i:u[ ./_]?o?[ ./_]?m)\b", " uom ", text)
    text = re.sub(r"(?<=\d)[,.' ](?=000\b)", "", text)
    outside = _phrase(_tokens(_BRACKETS.sub(" ", text)), is_aside=False)
    aside = _phrase(_tokens(" ".join(_BRACKETS.findall(text))), is_aside=True)
    # Brackets hold remarks of any kind, of which only these change what the column is.
    telling = {word for word in aside.words if word in ("time", "setup") or "per_" in word}
    # The s of "Predecessor(s)" is a plural.
    if re.search(r"\w\([sS]\)", text) or outside.words & {"predecessor", "successor"}:
        telling.discard("time")
    if "per_time" in telling:
        telling |= aside.words & {*_PIECES}
    unit = aside.unit or outside.unit
    return Heading(outside.words | telling, unit, max(outside.pieces, aside.pieces))


def unit_of(heading: str) -> str:
    """Return what a heading such as ``Start (min)`` has in brackets."""
    match = _LAST_BRACKETS.search(heading)
    return match[1].strip().casefold() if match else ""


def time_unit_of(heading: str) -> str | None:
    """Return the unit of a heading such as ``Time (h)``, ``Hours`` or ``setup_min``."""
    return understood(heading).unit


@lru_cache(maxsize=4096)
def folded(heading: str) -> str:
    """Return a heading's letters and digits, without a remark in brackets at its end."""
    return re.sub(r"[\W_]+", "", _LAST_BRACKETS.sub("", heading[:200])).casefold()


def loosely(name: str) -> str:
    """Return what ids have in common that differ only in case, spaces or the coding of accents."""
    return " ".join(normalize("NFKC", name).casefold().split())


def _tokens(text: str) -> list[str]:
    tokens: list[str] = []
    for token in _TOKEN.findall(text.replace("IDs", "Ids")):
        for word in _split(_SIGNS.get(token, token.casefold())) or [token.casefold()]:
            if tokens and (compound := _COMPOUNDS.get((tokens[-1], word))):
                tokens[-1] = compound
            else:
                tokens.append(word)
    return tokens


def _split(token: str) -> list[str] | None:
    """Return the meaning of a known word, or of known words run together as in ``duedate``."""
    if token in UNIT_WORDS:
        return [token]
    if meaning := _MEANINGS.get(token) or _MEANINGS.get(token.removesuffix("s")):
        return [meaning]
    for cut in range(len(token) - 2, 1, -1) if len(token) < 30 else ():
        if token[:cut] in _MEANINGS and (rest := _split(token[cut:])):
            return [_MEANINGS[token[:cut]], *rest]
    return None


def _phrase(tokens: list[str], *, is_aside: bool) -> Heading:
    words: set[str] = set()
    unit, pieces, place = None, 1, 0
    while place < len(tokens):
        token, following = tokens[place], [*tokens[place + 1 : place + 3], "", ""]
        place += 1
        if token in ("per", "/"):
            if (count := _COUNTS.get(following[0], following[0])).isdecimal():
                words.add("per_unit")
                pieces = int(count[:9]) or 1
                place += 1 + (following[1] in _PIECES)
            elif following[0] in _PIECES or following[0] in UNIT_WORDS:
                words.add("per_unit" if following[0] in _PIECES else "per_time")
                unit = unit or UNIT_WORDS.get(following[0])
                place += 1
            elif following[0] in _WHOLE_LOT and (token == "per" or unit or "time" in words):
                place += 1
            elif token == "per" or following[0] == "shift":
                words.add(f"per_{following[0]}")
                place += 1
        elif token in ("pph", "uph"):
            words |= {"units", "per_time"}
            unit = "hours"
        elif token in UNIT_WORDS and _is_unit(tokens, place - 1, is_aside):
            # A column "Week" says when, where "Weeks" says how long.
            words.add("date" if token in _DAY_OR_WEEK and not is_aside else "time")
            unit = unit or UNIT_WORDS[token]
        elif token not in _FILLERS:
            words.add("per_unit" if token == "each" else token)
    return Heading(frozenset(words), unit, pieces)


def _is_unit(tokens: list[str], place: int, is_aside: bool) -> bool:
    """``Min time`` is a minimum and ``M 1`` a machine, unlike ``min/pc`` and ``time_h``."""
    token = tokens[place]
    is_closing = tokens[place + 1 : place + 2] in ([], ["per"], ["/"])
    if len(token) == 1:
        return is_closing and (is_aside or len(tokens) > 1)
    return token != "min" or is_closing or place > 0

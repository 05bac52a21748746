"""Spells out the rules of a setup matrix for the setups that a machine will meet."""

import re
from collections.abc import Sequence
from itertools import permutations
from typing import Any

from simfactory.formats.workbooks.frepple.workbook import DAY, Row, Workbook
from simfactory.model.scenario import Setup

_NO_SETUP = "no setup"
_FORBIDDEN = 365 * DAY


def setup_keys(book: Workbook, resource: Row, needed: Sequence[str | None]) -> dict[str, Any]:
    """Return a machine's ``setups`` and ``initial_family``, given what its operations need."""
    name, matrix = resource["name"], resource["setup_matrix"]
    if not matrix or not any(needed):
        return {}
    if not all(needed):
        book.doubt("work that names no setup on {} has no changeover before or after it", name)
    rules = [rule for rule in book["setup rule"] if rule["setup_matrix"] == matrix]
    if not rules:
        raise resource.error("setup_matrix", f"the setup matrix {matrix!r} has no setup rule")
    rules.sort(key=lambda rule: rule["priority"])
    patterns = [(_pattern(rule), rule["duration"]) for rule in rules]
    families = dict.fromkeys(filter(None, needed))
    pairs = list(permutations(families, 2))
    if (initial := resource["setup"] or "") not in families:
        pairs += [(initial, family) for family in families]
    setups = []
    for old, new in pairs:
        time = next((time for rule, time in patterns if rule.fullmatch(f"{old} to {new}")), None)
        if time is None and old:
            book.doubt("no setup rule allows {}, which is taken to last a year", f"{old} to {new}")
            time = _FORBIDDEN
        if time:
            setups.append(Setup(old or _NO_SETUP, new, time))
    return {"setups": setups, "initial_family": initial or _NO_SETUP}


def _pattern(rule: Row) -> re.Pattern[str]:
    """frePPLe joins both cells in one expression, so that the second can refer to the first."""
    old, new = (rule[column] or ".*" for column in ("from_setup", "to_setup"))
    try:
        return re.compile(f"(?:{old}) to (?:{new})")
    except re.error as error:
        found = f"{old!r} to {new!r} is no regular expression ({error.msg})"
        raise rule.error("from_setup", f"{found}; write .* for any text") from None

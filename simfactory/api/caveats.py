"""Warns of what had to be assumed about a scenario, or has no effect in it."""

import logging
import re
from collections.abc import Iterable, Iterator

from simfactory.model.errors import some
from simfactory.model.scenario import Scenario
from simfactory.report.readings import Readings

_OF_A_KIND = 3


def overruled(scenario: Scenario, rule: object) -> list[str]:
    """Return the caveat for a user who gives a rule, and expects it to decide something."""
    if rule is None or any(m.rule in (None, rule) and not m.unlimited for m in scenario.machines):
        return []
    rest = ", but for the order of claims on crews" * bool(scenario.crews)
    return [f"every machine has a rule of its own, so --rule changes nothing{rest}"]


def with_caveats(readings: Readings, scenario: Scenario, caveats: Iterable[str]) -> Readings:
    """Return the readings with the caveats among the scenario's warnings.

    Every result lists its own, but the log has each only once for the ``scenario`` of the user.
    """
    warnings = list(_summarised(caveats))
    if not warnings:
        return readings
    told = scenario._derived.setdefault(with_caveats, set())
    for warning in (each for each in warnings if each not in told):
        told.add(warning)
        logging.getLogger("simfactory").warning("%s", warning)
    own = readings["scenario"] or {"tables": [], "warnings": []}
    return {**readings, "scenario": own | {"warnings": [*own["warnings"], *warnings]}}


def _summarised(caveats: Iterable[str]) -> Iterator[str]:
    """Yield the caveats, but only one of many that differ in nothing but names."""
    kinds: dict[str, list[str]] = {}
    for caveat in dict.fromkeys(caveats):
        kinds.setdefault(re.sub(r"'[^']*'", "", caveat.rpartition(": ")[2]), []).append(caveat)
    for first, *others in kinds.values():
        if len(others) < _OF_A_KIND:
            yield from (first, *others)
        else:
            yield f"{first}; likewise {some([each.rpartition(': ')[0] for each in others])}"

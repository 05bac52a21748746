"""Changes a scenario that was read from a file, so that it can be saved and read again."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

from simfactory.analysis.judge.rows import PAST_ROWS
from simfactory.formats.dialect import Dialect
from simfactory.formats.text import is_writable
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.time import Exact, exact

_KNOWN = (Reading, Dialect, PAST_ROWS)


def revised(scenario: Scenario, like: Scenario | None = None, **changes: Any) -> Scenario:
    """Return a changed scenario that still knows how its file, or that of ``like``, was read."""
    changed = replace(scenario, **changes) if changes else scenario
    known = (like or scenario)._derived
    changed._derived.update({key: known[key] for key in _KNOWN if key in known})
    return changed


def writable(length: Exact) -> Exact:
    """Round down what no file could hold exactly, such as 4.4167 hours less 20 minutes."""
    return length if is_writable(length) else exact(Fraction(math.floor(length * 10**6), 10**6))


def without_past(scenario: Scenario) -> Scenario:
    """Return the scenario as it would load from a file, so that its schedules begin at time 0."""
    if PAST_ROWS in scenario._derived:
        scenario = revised(scenario, name=scenario.name)
        del scenario._derived[PAST_ROWS]
    return scenario

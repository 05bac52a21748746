"""The options that settle what a file leaves open. What a file proves of itself comes first."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from simfactory.formats.tables.headings import UNIT_WORDS
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.model.time import UNIT_SECONDS

DATE_ORDERS = ("day-first", "month-first")
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


@dataclass(frozen=True, kw_only=True)
class Dialect:
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """The user's heading for a column of ours."""
    tables: Mapping[str, str] = field(default_factory=dict)
    """The user's sheet or file for a table of ours."""
    labels: Sequence[str] = ()
    ignore: Sequence[str] = ()
    time_unit: str | None = None
    """The scenario's unit, and so that of the times that name none."""
    column_units: Mapping[str, str] = field(default_factory=dict)
    """The unit of the times under a heading."""
    time_zone: str | None = None

    def __post_init__(self) -> None:
        if self.time_unit is not None:
            object.__setattr__(self, "time_unit", _unit("--time-unit", self.time_unit))
        units = {
            heading: _unit("--column-unit", unit) for heading, unit in self.column_units.items()
        }
        object.__setattr__(self, "column_units", units)
        if self.date_order not in (None, *DATE_ORDERS):
            allowed = " or ".join(DATE_ORDERS)
            raise InputError(f"--date-order is {self.date_order!r}; expected {allowed}")
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal is {self.decimal!r}; expected point or comma")
        try:
            b"0".decode("utf-8" if self.encoding is None else self.encoding, "ignore")
        except (LookupError, ValueError, TypeError):
            allowed = "an encoding, such as cp1250 or shift_jis"
            raise InputError(f"--encoding is {self.encoding!r}; expected {allowed}") from None


def _unit(option: str, word: object) -> str:
    if unit := UNIT_WORDS.get(str(word).strip().lower()):
        return unit
    raise InputError(f"{option} gives {word!r}; expected one of {', '.join(UNIT_SECONDS)}")


DETECTED = Dialect()


def dialect_of(scenario: Scenario | AssemblyLine) -> Dialect:
    """Return the options that a scenario was loaded with, which hold for its schedules too."""
    dialect: Dialect = scenario._derived.get(Dialect, DETECTED)
    return dialect

"""The options that say how to read files, which every command with a scenario takes."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import simfactory as sf
from simfactory.model.errors import InputError

_READING = "Reading the scenario"
_DOUBTS = "What a scenario's or schedule's file leaves open"

ScenarioFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        help="A scenario: YAML, JSON, .xlsx, CSV, a folder of CSV files, or a benchmark.",
        show_default=False,
    ),
]
Format = Annotated[
    str | None,
    Option("--format", metavar="F", help="Detected unless given.", rich_help_panel=_READING),
]
Instance = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="Which one of a file's instances: its name, or its number from 1.",
        rich_help_panel=_READING,
    ),
]
NoWait = Annotated[
    bool, Option("--no-wait", help="Make every job a no-wait job.", rich_help_panel=_READING)
]
Stations = Annotated[
    int | None,
    Option(metavar="M", help="A line's number of stations.", rich_help_panel=_READING),
]
CycleTime = Annotated[
    float | None,
    Option(
        metavar="C",
        help="The most work that a station of a line may have. With the number of stations left"
        " open, solve finds the fewest.",
        rich_help_panel=_READING,
    ),
]
Start = Annotated[
    str | None,
    Option(
        metavar="DATE",
        help="Time 0, as 2027-01-04T06:00, if the file names none.",
        rich_help_panel=_READING,
    ),
]
DateOrder = Annotated[
    str | None,
    Option(
        metavar="ORDER", help="day-first or month-first, for 03/04/2027.", rich_help_panel=_DOUBTS
    ),
]
Decimal = Annotated[
    str | None, Option(metavar="MARK", help="point or comma, for 1,250.", rich_help_panel=_DOUBTS)
]
Encoding = Annotated[
    str | None,
    Option(metavar="NAME", help="Of text that is not Unicode, as cp1250.", rich_help_panel=_DOUBTS),
]
Sheet = Annotated[
    str | None,
    Option(metavar="NAME", help="The sheet to read, where several fit.", rich_help_panel=_DOUBTS),
]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="The file's heading for a column, as job=Auftrag; may be repeated.",
        rich_help_panel=_DOUBTS,
    ),
]
Tables = Annotated[
    list[str] | None,
    Option(
        "--table",
        metavar="NAME=SHEET",
        help="The sheet or file for a table, as jobs=Auftraege; may be repeated.",
        rich_help_panel=_DOUBTS,
    ),
]
Labels = Annotated[
    list[str] | None,
    Option(
        "--label",
        metavar="HEADING",
        help="A column of the orders to carry to the results; may be repeated.",
        rich_help_panel=_DOUBTS,
    ),
]
Ignore = Annotated[
    list[str] | None,
    Option(
        metavar="NAME",
        help="A column, sheet or file to leave out, with no warning; may be repeated.",
        rich_help_panel=_DOUBTS,
    ),
]
TimeUnit = Annotated[
    str | None,
    Option(metavar="UNIT", help="Of the times that name none, as hours.", rich_help_panel=_DOUBTS),
]
ColumnUnits = Annotated[
    list[str] | None,
    Option(
        "--column-unit",
        metavar="HEADING=UNIT",
        help="The unit of one column, as Due=days; may be repeated.",
        rich_help_panel=_DOUBTS,
    ),
]
TimeZone = Annotated[
    str | None,
    Option(metavar="NAME", help="Of the dates, as Europe/Berlin.", rich_help_panel=_DOUBTS),
]
Options = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="A YAML file with any of the options for reading. Flags override it.",
        rich_help_panel=_READING,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each field is an option of the commands, and a keyword of `simfactory.load`."""

    format: Format = None
    instance: Instance = None
    no_wait: NoWait = False
    stations: Stations = None
    cycle_time: CycleTime = None
    start: Start = None
    date_order: DateOrder = None
    decimal: Decimal = None
    encoding: Encoding = None
    sheet: Sheet = None
    columns: Columns = None
    tables: Tables = None
    labels: Labels = None
    ignore: Ignore = None
    time_unit: TimeUnit = None
    column_units: ColumnUnits = None
    time_zone: TimeZone = None
    options: Options = None

    def load(self, file: Path) -> Any:
        options: dict[str, Any] = vars(self) | {
            "columns": _pairs("--column", "NAME=HEADING", self.columns),
            "tables": _pairs("--table", "NAME=SHEET", self.tables),
            "column_units": _pairs("--column-unit", "HEADING=UNIT", self.column_units),
        }
        return sf.load(file, **options)


def _pairs(option: str, form: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for text in texts or ():
        name, _, value = map(str.strip, text.partition("="))
        if not name or not value:
            raise InputError(f"{option} is {text!r}; expected {form}")
        pairs[name.lower()] = value
    return pairs


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of `Reading` in place of a command's ``reading`` parameter."""

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        given = {field.name: arguments.pop(field.name) for field in fields(Reading)}
        command(reading=Reading(**given), **arguments)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    parameters = [*own, *inspect.signature(Reading).parameters.values()]
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run

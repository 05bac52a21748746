"""The options that say how to read files, which every command with a scenario takes."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import simfactory as sf
from simfactory.cli.arguments import panel
from simfactory.model.errors import InputError

_reading = panel("Reading the scenario")
_doubts = panel("What a scenario's or schedule's file leaves open")
_Text = str | None
_Texts = list[str] | None

ScenarioFile = Annotated[
    Path,
    Argument(
        metavar="FILE",
        help="A scenario: YAML, JSON, .xlsx, CSV, a folder of CSV files, or a benchmark.",
        show_default=False,
    ),
]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """Each field is an option of the commands, and a keyword of `simfactory.load`."""

    format: Annotated[_Text, _reading("F", "Detected unless given.", "--format")] = None
    instance: Annotated[
        _Text,
        _reading("NAME", "Which one of a file's instances: its name, or its number from 1."),
    ] = None
    no_wait: Annotated[bool, _reading(None, "Make every job a no-wait job.", "--no-wait")] = False
    stations: Annotated[int | None, _reading("M", "A line's number of stations.")] = None
    cycle_time: Annotated[
        float | None,
        _reading(
            "C",
            "The most work that a station of a line may have. With the number of stations left"
            " open, solve finds the fewest.",
        ),
    ] = None
    start: Annotated[
        _Text, _reading("DATE", "Time 0, as 2027-01-04T06:00, if the file names none.")
    ] = None
    date_order: Annotated[_Text, _doubts("ORDER", "day-first or month-first, for 03/04/2027.")] = (
        None
    )
    decimal: Annotated[_Text, _doubts("MARK", "point or comma, for 1,250.")] = None
    encoding: Annotated[_Text, _doubts("NAME", "Of text that is not Unicode, as cp1250.")] = None
    sheet: Annotated[_Text, _doubts("NAME", "The sheet to read, where several fit.")] = None
    columns: Annotated[
        _Texts,
        _doubts(
            "NAME=HEADING",
            "The file's heading for a column, as job=Auftrag; may be repeated.",
            "--column",
        ),
    ] = None
    tables: Annotated[
        _Texts,
        _doubts(
            "NAME=SHEET",
            "The sheet or file for a table, as jobs=Auftraege; may be repeated.",
            "--table",
        ),
    ] = None
    labels: Annotated[
        _Texts,
        _doubts(
            "HEADING", "A column of the orders to carry to the results; may be repeated.", "--label"
        ),
    ] = None
    ignore: Annotated[
        _Texts,
        _doubts("NAME", "A column, sheet or file to leave out, with no warning; may be repeated."),
    ] = None
    time_unit: Annotated[_Text, _doubts("UNIT", "Of the times that name none, as hours.")] = None
    column_units: Annotated[
        _Texts,
        _doubts(
            "HEADING=UNIT", "The unit of one column, as Due=days; may be repeated.", "--column-unit"
        ),
    ] = None
    time_zone: Annotated[_Text, _doubts("NAME", "Of the dates, as Europe/Berlin.")] = None
    options: Annotated[
        Path | None,
        _reading("FILE", "A YAML file with any of the options for reading. Flags override it."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        return vars(self) | {
            "columns": _pairs("--column", "NAME=HEADING", self.columns),
            "tables": _pairs("--table", "NAME=SHEET", self.tables),
            "column_units": _pairs("--column-unit", "HEADING=UNIT", self.column_units),
        }

    def load(self, file: Path) -> Any:
        return sf.load(file, **self.keywords())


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

"""The command convert."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import simfactory as sf
from simfactory.cli.arguments import panel
from simfactory.cli.reading import Reading, with_reading
from simfactory.model.errors import InputError

if TYPE_CHECKING:
    from simfactory.report.readings import Readings

_no_input = panel("Files that need no input")


@with_reading
def convert(
    reading: Reading,
    file: Annotated[
        Path | None, Argument(metavar="FILE", help="A scenario in any form, or a log.")
    ] = None,
    target: Annotated[
        Path | None,
        Argument(metavar="TARGET", help=".xlsx, .yaml, .json, or a folder for CSV files."),
    ] = None,
    schedule: Annotated[
        Path | None,
        Option(metavar="PATH", help="Convert this schedule of FILE instead, to .csv or .xlsx."),
    ] = None,
    as_run: Annotated[
        Path | None,
        Option(metavar="PATH", help="With --format event-log, also write the schedule as it ran."),
    ] = None,
    template: Annotated[
        Path | None, _no_input("PATH", "Write a blank workbook for a shop.")
    ] = None,
    line_template: Annotated[
        Path | None, _no_input("PATH", "The same for an assembly line.")
    ] = None,
    schema: Annotated[Path | None, _no_input("PATH", "Write the JSON Schema of scenarios.")] = None,
) -> None:
    """Write a scenario or schedule in another form, or make a scenario from a production log."""
    from simfactory.cli.printing import console, print_reading, printable
    from simfactory.formats.output import write_files

    inputs: list[Path] = []
    readings: Readings = {}
    if file and target:
        outputs, inputs, readings = _converted(reading, file, target, schedule, as_run)
    elif file or schedule or as_run or not (template or line_template or schema):
        raise InputError("give FILE and TARGET, as in: simfactory convert plant.yaml plant.xlsx")
    else:
        outputs = []
    outputs += _blanks(template, line_template, schema)
    files = {path: content for output in outputs for path, content in output.items()}
    if len({path.resolve() for path in files}) < sum(map(len, outputs)):
        raise InputError("two outputs have the same name; expected a file for each")
    write_files(files, inputs=inputs)
    print_reading(console(), readings)
    for path in files:
        print(f"wrote {printable(str(path))}")


def _converted(
    reading: Reading, file: Path, target: Path, schedule: Path | None, as_run: Path | None
) -> tuple[list[dict[Path, str | bytes]], list[Path], "Readings"]:
    from simfactory.api.inputs import as_assignment, as_schedule, input_files
    from simfactory.formats.saving import files_of
    from simfactory.report.readings import readings_of

    if as_run and reading.format != "event-log":
        raise InputError("--as-run needs a log; give --format event-log")
    data = scenario = reading.load(file)
    if schedule:
        read = as_assignment if isinstance(scenario, sf.AssemblyLine) else as_schedule
        data = read(schedule, scenario)
    outputs = [files_of(data, target)]
    if as_run:
        outputs.append(files_of(as_schedule(file, scenario), as_run))
    return (
        outputs,
        input_files(scenario, schedule),
        readings_of(scenario, data if schedule else None),
    )


def _blanks(
    shop: Path | None, line: Path | None, schema: Path | None
) -> list[dict[Path, str | bytes]]:
    from simfactory.formats.documents.json_schema import schema_text
    from simfactory.formats.saving import page_files
    from simfactory.formats.tables.writer import template_pages

    outputs: list[dict[Path, str | bytes]] = [{schema: schema_text()}] if schema else []
    for path, is_line in ((shop, False), (line, True)):
        if path is None:
            continue
        if path.suffix.lower() not in (".xlsx", ""):
            raise InputError(f"a template is named {path}; expected .xlsx, or a folder")
        outputs.append(page_files(template_pages(is_line=is_line), path, keep_empty=True))
        # The template of last week has been filled in since.
        if taken := [file for file in outputs[-1] if file.exists()]:
            raise InputError(f"{taken[0]} exists, and a template never replaces a file")
    return outputs

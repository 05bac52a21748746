"""The command convert."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import simfactory as sf
from simfactory.cli.arguments import panel
from simfactory.cli.reading import Reading, with_reading
from simfactory.model.errors import InputError

if TYPE_CHECKING:
    from simfactory.api.fitting import LogFit
    from simfactory.report.readings import Readings

_no_input = panel("Files that need no input")
_fitting = panel("Fitting a plant to its log")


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
    fit: Annotated[
        str | None,
        _fitting("WHAT", "With --format event-log: all, or some of times,shifts,machines."),
    ] = None,
    fit_from: Annotated[str | None, _fitting("DATE", "Fit only rows that start from then.")] = None,
    fit_until: Annotated[str | None, _fitting("DATE", "Fit only rows that end by then.")] = None,
    orders_from: Annotated[
        str | None, _fitting("DATE", "Time 0. Orders under way then are work in progress.")
    ] = None,
    orders_until: Annotated[
        str | None, _fitting("DATE", "Take only orders that begin before then.")
    ] = None,
    join_repeats: Annotated[
        bool,
        _fitting(
            None, "All of an order's rows of one activity are one operation.", "--join-repeats"
        ),
    ] = False,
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
    from simfactory.formats.saving import files_of
    from simfactory.report.readings import readings_of

    inputs: list[Path] = []
    readings: Readings = {}
    fitting = {
        "fit_from": fit_from,
        "fit_until": fit_until,
        "orders_from": orders_from,
        "orders_until": orders_until,
        "join_repeats": join_repeats or None,
    }
    given: dict[str, Any] = {key: value for key, value in fitting.items() if value is not None}
    if given and fit is None:
        raise InputError(f"--{next(iter(given)).replace('_', '-')} needs --fit, as in --fit all")
    fitted = None
    if file and target and fit is not None:
        if schedule or as_run:
            option = "--schedule" if schedule else "--as-run"
            raise InputError(f"{option} cannot go with --fit, which joins the log's rows")
        fitted = sf.fit_log(file, fit=fit, **given, **reading.keywords())
        outputs, inputs = [files_of(fitted.scenario, target)], [file]
        readings = readings_of(fitted.scenario)
    elif file and target:
        outputs, inputs, readings = _converted(reading, file, target, schedule, as_run)
    elif file or schedule or as_run or fit or not (template or line_template or schema):
        raise InputError("give FILE and TARGET, as in: simfactory convert plant.yaml plant.xlsx")
    else:
        outputs = []
    outputs += _blanks(template, line_template, schema)
    files = {path: content for output in outputs for path, content in output.items()}
    if len({path.resolve() for path in files}) < sum(map(len, outputs)):
        raise InputError("two outputs have the same name; expected a file for each")
    write_files(files, inputs=inputs)
    print_reading(console(), readings)
    if fitted:
        _print_fit(fitted)
    for path in files:
        print(f"wrote {printable(str(path))}")


def _print_fit(fitted: "LogFit") -> None:
    from simfactory.cli.printing import console, figure, table

    def cell(column: Any, value: Any) -> Any:
        if value == "" or value != value:  # A DataFrame has NaN for what is missing.
            return None
        if not isinstance(value, float):
            return value
        if column in ("load", "in_shifts"):
            return f"{value:.0%}"
        return round(value, 3) if column in ("ks", "p_value") else figure(value)

    unit = fitted.scenario.time_unit
    titles = f"Times, in {unit}" if unit else "Times", "Machines"
    for title, frame in zip(titles, (fitted.times, fitted.machines), strict=True):
        rows = [{str(k): cell(k, v) for k, v in row.items()} for row in frame.to_dict("records")]
        if rows:
            console().print(table(rows, title))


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

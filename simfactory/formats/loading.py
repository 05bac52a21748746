"""Reads a scenario in any format."""

import os
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

from simfactory.formats.benchmarks.fjsplib import FJSPLIB
from simfactory.formats.benchmarks.hybrid_flow import CARLIER_NERON, HYBRID_FLOW
from simfactory.formats.benchmarks.lines import ALB, ALWABP, IN2
from simfactory.formats.benchmarks.open_shop import OPEN_SHOP
from simfactory.formats.benchmarks.or_library import JSPLIB, ORLIB_FLOW
from simfactory.formats.benchmarks.taillard import TAILLARD
from simfactory.formats.benchmarks.vallada_ruiz import VALLADA_RUIZ
from simfactory.formats.dates import read_iso_date
from simfactory.formats.dialect import DETECTED, Dialect
from simfactory.formats.documents.formats import JSON, YAML
from simfactory.formats.event_log import COLUMNS as LOG_COLUMNS
from simfactory.formats.event_log import EVENT_LOG, as_run
from simfactory.formats.line_options import adjusted
from simfactory.formats.smt2020 import SMT2020
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.formats.tables.finding import EVERY_TABLE, layout_named
from simfactory.formats.tables.formats import CSV, XLSX
from simfactory.formats.tables.schedule_marks import MARK_COLUMNS
from simfactory.formats.tables.schedule_times import TIME_COLUMNS
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.frepple import FREPPLE
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError, Problem, suggestion
from simfactory.model.memory import collector_paused
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.time import Number

AnyScenario = TypeVar("AnyScenario", Scenario, AssemblyLine)

_BENCHMARKS: dict[str, Format] = {
    "taillard": TAILLARD,
    "orlib-flow": ORLIB_FLOW,
    "hybrid-flow": HYBRID_FLOW,
    "carlier-neron": CARLIER_NERON,
    "jsplib": JSPLIB,
    "fjsplib": FJSPLIB,
    "open-shop": OPEN_SHOP,
    "vallada-ruiz": VALLADA_RUIZ,
    "in2": IN2,
    "alb": ALB,
    "alwabp": ALWABP,
}
# Detection stops at the first format that is certain, so those that are not text belong first.
FORMATS: dict[str, Format] = {
    "smt2020": SMT2020,
    "frepple": FREPPLE,
    "xlsx": XLSX,
    "csv": CSV,
    "json": JSON,
    "yaml": YAML,
    **_BENCHMARKS,
    "event-log": EVENT_LOG,
}
_COLUMN_NAMES = dict.fromkeys(
    name
    for columns in (
        *(table.columns for table in EVERY_TABLE),
        TIME_COLUMNS,
        MARK_COLUMNS,
        LOG_COLUMNS,
    )
    for column in columns
    for name in (column.name, f"{column.name}_date")[: 1 + column.is_dated]
) | {"unit": None}


def read_scenario(
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
    instance: str | int | None = None,
    no_wait: bool = False,
    stations: int | None = None,
    cycle_time: Number | None = None,
    start: datetime | str | None = None,
    dialect: Dialect = DETECTED,
) -> Scenario | AssemblyLine:
    """Read a scenario. ``instance`` picks one, by name or by number from 1, out of several."""
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {format!r}; {suggestion(format, FORMATS)}")
    if unknown := [name for name in dialect.columns if name not in _COLUMN_NAMES]:
        raise InputError(f"--column names {unknown[0]!r}; {suggestion(unknown[0], _COLUMN_NAMES)}")
    if unknown := [name for name in dialect.tables if not layout_named(name)[0]]:
        hint = suggestion(unknown[0], (table.name for table in EVERY_TABLE))
        raise InputError(f"--table names {unknown[0]!r}; {hint}")
    wants_line = stations is not None or cycle_time is not None
    source = Source(Path(path), dialect, start_moment(start), wants_line=wants_line)
    try:
        with collector_paused():
            name, instances = (format, FORMATS[format].read(source)) if format else _detect(source)
            source.reading.is_benchmark = name in _BENCHMARKS
            scenario = _choose(instances, instance).build()
            logged = as_run(scenario)
            if isinstance(scenario, AssemblyLine):
                of_shops = {
                    "--no-wait": no_wait,
                    "--start": start,
                    "--time-zone": dialect.time_zone,
                }
                if option := next(filter(of_shops.get, of_shops), None):
                    raise InputError(f"{option} is for shops, but this is an assembly line")
                scenario = adjusted(scenario, stations, cycle_time)
                scenario = _completed(scenario, time_unit=dialect.time_unit)
            elif wants_line:
                option = "--cycle-time" if stations is None else "--stations"
                raise InputError(f"{option} is for assembly lines, but this is a shop")
            else:
                scenario = _adjusted_shop(scenario, no_wait, source)
            scenario._derived.update({Dialect: dialect, Schedule: logged, Reading: source.reading})
            return scenario
    except InputError as error:
        placed = (p._replace(place=p.place or str(source.path)) for p in error.problems)
        raise InputError(*placed) from None


def start_moment(start: datetime | str | None) -> datetime | None:
    if start is None or isinstance(start, datetime):
        return start
    with suppress(ValueError):
        if moment := read_iso_date(str(start).strip()):
            return moment
    raise InputError(f"--start is {start!r}; expected a date and time, such as 2027-01-04T06:00")


def _completed(scenario: AnyScenario, **settings: Any) -> AnyScenario:
    """Add the settings that options give. The file may repeat one, but not contradict it."""
    added = {k: v for k, v in settings.items() if v is not None and getattr(scenario, k) != v}
    for key, value in added.items():
        if (own := getattr(scenario, key)) is not None:
            raise InputError(
                f"--{key.replace('_', '-')} is {value}, but the file has its own, {own}"
            )
    return replace(scenario, **added) if added else scenario


def _adjusted_shop(shop: Scenario, no_wait: bool, source: Source) -> Scenario:
    unit, zone = source.dialect.time_unit, source.dialect.time_zone
    shop = _completed(shop, start=source.start, time_unit=unit, time_zone=zone)
    return (
        replace(shop, jobs=[replace(job, no_wait=True) for job in shop.jobs]) if no_wait else shop
    )


def _detect(source: Source) -> tuple[str, list[Instance]]:
    candidates = []
    for name, format in FORMATS.items():
        resemblance = format.resemblance(source)
        if resemblance is Resemblance.CERTAIN:
            return name, format.read(source)
        if resemblance is Resemblance.POSSIBLE:
            candidates.append(name)
    fitting: dict[str, list[Instance]] = {}
    objections: list[Problem] = []
    for name in candidates:
        try:
            fitting[name] = FORMATS[name].read(source)
        except InputError as error:
            objections += [p._replace(message=f"as {name}: {p.message}") for p in error.problems]
    if len(fitting) == 1:
        return fitting.popitem()
    if fitting:
        options = " or ".join(f"--format {name}" for name in fitting)
        raise file_error(source.path, f"the file fits more than one format; give {options}")
    advice = f"cannot tell the format; give --format with one of {', '.join(FORMATS)}"
    raise InputError(advice, *objections)


def _choose(instances: list[Instance], wanted: str | int | None) -> Instance:
    if wanted is None and len(instances) == 1:
        return instances[0]
    by_key = {str(number): instance for number, instance in enumerate(instances, 1)}
    by_key |= {instance.name.casefold(): instance for instance in instances if instance.name}
    if wanted is not None and (key := str(wanted).strip().casefold()) in by_key:
        return by_key[key]
    choices = f"a number from 1 to {len(instances)}" if len(instances) > 1 else "1"
    if names := [instance.name for instance in instances if instance.name]:
        choices += f", or one of {', '.join(names)}"
    found = f"the file holds {len(instances)} instances"
    if wanted is not None:
        found = f"there is no instance {wanted!r}"
    raise InputError(f"{found}; give --instance with {choices}")

"""How the files of a run were read: in full for a result, and in a line for each table."""

from collections.abc import Iterator, Mapping
from dataclasses import asdict
from typing import Any

from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.reading import Reading
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.report.wording import count

Readings = Mapping[str, Any]
"""For each input by name, its ``tables`` and ``warnings``. None for one that was never read."""

_HEADINGS_LISTED = 4


def readings_of(
    scenario: Scenario | AssemblyLine, schedule: Schedule | Assignment | None = None
) -> Readings:
    return {"scenario": reading_of(scenario), "schedule": reading_of(schedule)}


def reading_of(data: object) -> dict[str, Any] | None:
    if isinstance(data, Scenario | AssemblyLine):
        reading = data._derived.get(Reading)
    else:
        reading = getattr(data, "reading", None)
    if not isinstance(reading, Reading):
        return None
    tables = [
        asdict(table) | {"columns": [column._asdict() for column in table.columns]}
        for table in reading.tables
    ]
    return {"tables": tables, "warnings": list(reading.warnings)}


def warnings(readings: Readings) -> list[str]:
    return _all(readings, "warnings")


def column_rows(readings: Readings) -> Iterator[dict[str, Any]]:
    """Yield a row for each column of each table, and one for a table that was ignored whole."""
    for table in _all(readings, "tables"):
        about = {"source": table["source"], "table": table["read_as"] or "ignored"}
        about["rows"] = table["rows"] if table["read_as"] else None
        ignored = [{"heading": heading, "read_as": "ignored"} for heading in table["ignored"]]
        for column in table["columns"] + ignored or [{}]:
            yield about | {key: column.get(key) for key in ("heading", "read_as", "unit")}


def brief_lines(readings: Readings) -> Iterator[str]:
    """Yield a line for each table that was used, or one for all empty ones.

    The warnings name what was not."""
    workbook, empty = None, []
    for table in _all(readings, "tables"):
        if table["read_as"] is None:
            continue
        if not table["rows"]:
            empty.append(table["read_as"])
            continue
        headings: dict[tuple[str, str | None], list[str]] = {}
        for column in table["columns"]:
            headings.setdefault((column["read_as"], column["unit"]), []).append(column["heading"])
        columns = ", ".join(_became(names, *meaning) for meaning, names in headings.items())
        rows = count(table["rows"], "row")
        # A workbook is named once, not with each of its sheets.
        file, is_sheet, sheet = table["source"].partition(", sheet ")
        place = f"sheet {sheet}" if is_sheet and file == workbook else table["source"]
        workbook = file
        yield f"{place} as {table['read_as']}, {rows}{': ' * bool(columns)}{columns}"
    if empty:
        yield f"with no rows: {', '.join(empty)}"


def _became(headings: list[str], key: str, unit: str | None) -> str:
    if len(headings) > _HEADINGS_LISTED:
        names = f"{len(headings):,} columns from {headings[0]} to {headings[-1]}"
    else:
        names = " and ".join(headings)
    is_plain = names.casefold().replace(" ", "_") == key.replace(" ", "_")
    return (names if is_plain else f"{names} = {key}") + (f" in {unit}" if unit else "")


def _all(readings: Readings, key: str) -> list[Any]:
    """Return the items of all inputs. What two of them share, such as a sheet, comes once."""
    items = (item for reading in readings.values() if reading for item in reading[key])
    return list({repr(item): item for item in items}.values())

"""The files that hold a scenario, schedule or assignment, in the form that a suffix names."""

from operator import attrgetter
from pathlib import Path

from simfactory.formats.documents.writer import scenario_text
from simfactory.formats.tables.csv_writer import rows_text
from simfactory.formats.tables.formats import table_files
from simfactory.formats.tables.schedule_marks import schedule_rows
from simfactory.formats.tables.writer import scenario_pages
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.writer import Page, workbook_bytes
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.memory import collector_paused
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule

Files = dict[Path, str | bytes]


def files_of(data: Scenario | AssemblyLine | Schedule | Assignment, path: Path) -> Files:
    suffix = path.suffix.lower()
    with collector_paused():
        if isinstance(data, Schedule | Assignment):
            page = listing_page(data)
            if suffix not in (".csv", ".xlsx"):
                raise file_error(path, "expected a name that ends in .csv or .xlsx")
            is_csv = suffix == ".csv"
            return {path: rows_text(page.headings, page.rows) if is_csv else workbook_bytes([page])}
        if suffix in (".yaml", ".yml", ".json"):
            return {path: scenario_text(data, "json" if suffix == ".json" else "yaml")}
        return page_files(scenario_pages(data), path)


def listing_page(listing: Schedule | Assignment) -> Page:
    if isinstance(listing, Schedule):
        columns, rows = schedule_rows(listing)
        return Page("schedule", columns, rows, id_columns=(*columns[:3], "crews", "batch"))
    columns = listing.columns()
    return Page(
        "assignment", columns, list(map(attrgetter(*columns), listing)), id_columns=columns[:3]
    )


def page_files(pages: list[Page], path: Path, *, keep_empty: bool = False) -> Files:
    """Return a workbook, or for a path with no suffix a folder's CSV files."""
    if path.suffix.lower() == ".xlsx":
        return {path: workbook_bytes(pages)}
    if path.suffix and not path.is_dir():
        allowed = ".xlsx, .yaml or .json for a scenario, or no suffix for a folder of CSV files"
        raise file_error(path, f"cannot write {path.suffix!r}; expected {allowed}")
    files: Files = {
        path / f"{page.name}.csv": rows_text(page.headings, page.rows)
        for page in pages
        if page.rows or keep_empty
    }
    if strays := [file.name for file in table_files(path) if file not in files]:
        found = f"{', '.join(strays)} would be read as part of the scenario"
        raise file_error(path, f"{found}; remove that, or choose another folder")
    return files

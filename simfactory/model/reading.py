"""How the tables of a file were understood, so that a user can check it."""

import logging
from dataclasses import dataclass, field
from typing import NamedTuple


class ColumnReading(NamedTuple):
    heading: str
    """As the file has it."""
    read_as: str
    """The key that it became, such as ``per_unit``, or ``label``."""
    unit: str | None = None
    """The unit in which its times were taken."""


@dataclass(kw_only=True)
class TableReading:
    source: str
    """The file, and the sheet of a workbook."""
    name: str
    """The sheet's name, or the file's without its suffix."""
    read_as: str | None
    """The table that it became, such as ``routings``. None for one that was ignored."""
    rows: int = 0
    columns: list[ColumnReading] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)
    """The headings of the columns that have no effect."""


@dataclass
class Reading:
    """Filled by a reader as it goes."""

    tables: list[TableReading] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_benchmark: bool = False
    """Whether the file is in the format of a public set of instances."""
    step_names: dict[str, dict[int, str]] = field(default_factory=dict)
    """For each job whose operations have a number and a name, the name of each number."""

    def step_name(self, job: str, number: str) -> str:
        """Return the id of the operation that a job's routing lists under this number."""
        names = self.step_names.get(job, {})
        return names.get(int(number[:18]), number) if number.isdecimal() else number

    def warn(self, message: str) -> None:
        """Keep a doubt or an omission for the result, and show it now on standard error."""
        if message not in self.warnings:
            self.warnings.append(message)
            logging.getLogger("simfactory").warning("%s", message)

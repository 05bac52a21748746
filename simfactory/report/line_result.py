"""The result for an assembly line."""

from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from simfactory.analysis.judge.line_rows import assignment_of
from simfactory.experiments.lines import LineOutcome
from simfactory.formats.tables.assignments import assignment_text
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.trace import Trace
from simfactory.report import line_tables, tables
from simfactory.report.base_result import BaseResult
from simfactory.report.figures.line import loads, precedence
from simfactory.report.readings import Readings
from simfactory.report.risk_tables import with_means

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class LineResult(BaseResult[AssemblyLine]):
    """Every figure here comes from the simulated trace. Times are in the line's units."""

    def __init__(
        self, outcome: LineOutcome, inputs: Collection[Path] = (), reading: Readings | None = None
    ) -> None:
        super().__init__(outcome.scenario, outcome.summary, inputs, reading)
        self._verdict = outcome.verdict

    @cached_property
    def assignment(self) -> Assignment | None:
        """The assignment that was run, station by station in the order of work."""
        verdict = self._verdict
        return assignment_of(verdict.run.line, verdict.run.plan) if verdict else None

    @property
    def schedule(self) -> Assignment | None:
        """The `assignment`, for code that serves shops and lines alike."""
        return self.assignment

    @cached_property
    def stations(self) -> "pd.DataFrame":
        """A row for each station: its tasks, its load, and each state's share of the run."""
        return tables.frame(self._listings()["stations"])

    @cached_property
    def stores(self) -> "pd.DataFrame":
        """A row for each change in the level of a store."""
        verdict = self._verdict
        return tables.frame(line_tables.line_store_table(verdict.run) if verdict else {})

    def plot_loads(self) -> "Figure":
        """Return each station's load against the cycle time."""
        return loads(self._subject, self.scenario).figure()

    def plot_precedence(self) -> "Figure":
        """Return the graph of which task comes before which, with each task's station."""
        return precedence(self._subject, self.scenario).figure()

    def _run(self) -> Trace | None:
        return self._verdict.run.trace if self._verdict else None

    def _trace_table(self) -> tables.Columns:
        return line_tables.task_table(self._verdict.run) if self._verdict else {}

    def _listings(self) -> dict[str, tables.Columns]:
        table = line_tables.station_table(self._verdict) if self._verdict else {}
        return {"stations": with_means(table, self._summary.risk) if self._summary.risk else table}

    def _texts(self) -> dict[str, str]:
        return {"assignment.csv": assignment_text(self.assignment)} if self.assignment else {}

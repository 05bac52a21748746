"""What the results for shops and for assembly lines have in common."""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.estimates import Interval
from simfactory.experiments.outcome import Objective, Status, Summary
from simfactory.formats.output import write_files
from simfactory.formats.output_folder import write_run
from simfactory.formats.text import file_error
from simfactory.formats.workbooks.writer import workbook_bytes
from simfactory.model.assembly import AssemblyLine
from simfactory.model.scenario import Scenario
from simfactory.model.trace import Trace
from simfactory.report import tables
from simfactory.report.answers import Answers
from simfactory.report.figures import gantt, plant, search
from simfactory.report.figures.risk import spread
from simfactory.report.readings import Readings, readings_of
from simfactory.report.risk_tables import sample_table
from simfactory.report.subject import Subject
from simfactory.report.workbook import WORKBOOK_FILE, result_pages

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

RESULT_VERSION = 1

# Not every result has these, and one that an earlier run left would pass for this run's.
OPTIONAL_FILES = (
    *("schedule.csv", "assignment.csv", "trace.csv", "moved.csv", "samples.csv", "records.csv"),
    *("by_stream.csv", "by_product.csv", "by_group.csv", "by_machine.csv", "by_period.csv"),
    *("capacity.csv", "changes.csv"),
)

S = TypeVar("S", bound=Scenario | AssemblyLine)


class BaseResult(ABC, Generic[S]):
    """Every figure here comes from the simulated trace. Times are in the scenario's units."""

    def __init__(
        self, scenario: S, summary: Summary, inputs: Collection[Path], reading: Readings | None
    ) -> None:
        self._scenario = scenario
        self._summary = summary
        self._inputs = inputs
        self._reading = reading or readings_of(scenario)

    def __repr__(self) -> str:
        name, value, _ = self.objective
        facts = f"{self.status}, {name} {value}, {len(self.violations)} violations"
        return f"<{type(self).__name__}: {facts}>"

    def _repr_html_(self) -> str:
        from simfactory.report.page.rendering import summary_html

        return summary_html(self._subject)

    @property
    def scenario(self) -> S:
        return self._scenario

    @property
    def status(self) -> Status:
        """``unknown`` means that a search found no feasible schedule, and no proof of none."""
        return self._summary.status

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def message(self) -> str | None:
        """Why a search has no feasible schedule to show."""
        return self._summary.message

    @property
    def algorithm(self) -> str | None:
        """The method or rule that made the schedule."""
        return self._summary.algorithm

    @property
    def seed(self) -> int | None:
        return self._summary.seed

    @property
    def objective(self) -> Objective:
        """The objective, or the first of several."""
        return self._summary.objective

    @property
    def objectives(self) -> Sequence[Objective]:
        """All, in order of priority. A bound holds among plans no worse on the earlier ones."""
        return self._summary.objective, *self._summary.later

    @property
    def metrics(self) -> Mapping[str, float | None]:
        """Each by name; with replications, its mean. An unfinished run has None for each."""
        return self._summary.metrics

    @property
    def violations(self) -> Sequence[Violation]:
        """The causes of infeasibility, each with the delays that follow from it."""
        return self._summary.violations

    @cached_property
    def violation_groups(self) -> "pd.DataFrame":
        """A row for each kind of violation and each machine, the most frequent first."""
        return tables.frame(self._subject.answers.violation_groups, "kind", "machine", "count")

    @property
    def reading(self) -> Mapping[str, Any]:
        """How the ``scenario`` and the ``schedule`` were read: ``tables`` and ``warnings``."""
        return deepcopy(self._reading)

    @property
    def statistics(self) -> Mapping[str, float | str | None]:
        """The search's own counts. Their names depend on the method."""
        return self._summary.statistics

    @property
    def intervals(self) -> Mapping[str, Interval | None]:
        """With replications, the 95% confidence interval of each metric's mean."""
        risk = self._summary.risk
        return {name: each.interval for name, each in risk.estimates.items()} if risk else {}

    @property
    def quantiles(self) -> Mapping[str, Mapping[str, float] | None]:
        """With replications, ``p05``, ``p10``, ``p50``, ``p90`` and ``p95`` of each metric."""
        risk = self._summary.risk
        return {name: each.quantiles for name, each in risk.estimates.items()} if risk else {}

    @property
    def bottleneck(self) -> str | None:
        """With replications, the machine with most of the critical path, or the busiest station."""
        return self._summary.risk.bottleneck if self._summary.risk else None

    @cached_property
    def samples(self) -> "pd.DataFrame":
        """A row for each replication, with its metrics."""
        return tables.frame(self._sample_table())

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """A row for each operation, or each task of each unit, with its times.

        With replications it shows the first, or the first to end in a deadlock.
        """
        return tables.frame(self._trace_table())

    @cached_property
    def history(self) -> "pd.DataFrame":
        """The course of the search. It has ``seconds`` and ``best``, and the method's columns."""
        import pandas as pd

        rows = [dict(row) for row in self._summary.history]
        return pd.DataFrame(rows) if rows else pd.DataFrame(columns=["seconds", "best"])

    def gantt(
        self, *, by: Literal["machine", "job"] = "machine", colour: str = "state"
    ) -> "Figure":
        """Return the Gantt chart. On a line, stations are the machines and units the jobs.

        ``colour`` is ``state``, ``order``, ``product``, ``family``, ``lateness`` or a label.
        """
        return gantt.gantt(self._subject, by, colour).figure()

    def plot_states(self) -> "Figure":
        """Return each machine's or station's share of its open hours in each state."""
        return plant.states(self._subject).figure()

    def plot_stores(self) -> "Figure":
        """Return the number of parts in the plant, and in the fullest stores, over time."""
        return plant.stores(self._subject).figure()

    def plot_convergence(self) -> "Figure":
        """Return the best value of the search over time, with the lower bound."""
        return search.convergence(self._subject).figure()

    def plot_spread(self, *, metric: str | None = None) -> "Figure":
        """Return the histogram of a metric over the replications; by default, of the objective."""
        return spread(self._subject, metric).figure()

    @cached_property
    def _subject(self) -> Subject:
        listings = self._listings()
        answers = self._answers(listings.get("jobs", {}))
        return Subject(self.scenario, self._summary, self._run(), listings, self._reading, answers)

    def _answers(self, jobs: tables.Columns) -> Answers:
        return Answers(self._summary, jobs)

    def to_dict(self) -> dict[str, Any]:
        """Return what result.json holds."""
        summary, start = self._summary, getattr(self.scenario, "start", None)
        return {
            "version": RESULT_VERSION,
            "command": summary.command,
            "scenario": self.scenario.name,
            "time_unit": self.scenario.time_unit,
            "start": start and start.isoformat(),
            "time_zone": getattr(self.scenario, "time_zone", None),
            "status": summary.status,
            "message": summary.message,
            "algorithm": summary.algorithm,
            "seed": summary.seed,
            "objective": summary.objective._asdict(),
            "objectives": [each._asdict() for each in self.objectives],
            "metrics": dict(summary.metrics),
            **self._risk_figures(),
            "violations": [
                {**asdict(violation), "knock_on": [asdict(each) for each in violation.knock_on]}
                for violation in summary.violations
            ],
            **self._subject.answers.notes(),
            **{key: _records(table) for key, table in self._subject.all_tables().items()},
            "statistics": dict(summary.statistics),
            "history": [dict(row) for row in summary.history],
            "reading": self.reading,
        }

    def _risk_figures(self) -> dict[str, Any]:
        if chances := self._summary.chances:
            estimates = chances.estimates.items()
            simulated = {
                "replications": chances.replications,
                "unfinished_replications": chances.unfinished,
                "metrics": {name: each.mean for name, each in estimates},
                "intervals": {name: each.interval and [*each.interval] for name, each in estimates},
            }
            return {"simulated": simulated}
        if (risk := self._summary.risk) is None:
            return {}
        return {
            "replications": risk.replications,
            "unfinished_replications": risk.unfinished,
            "intervals": {name: each and list(each) for name, each in self.intervals.items()},
            "quantiles": dict(self.quantiles),
            "bottleneck": risk.bottleneck,
        }

    def _sample_table(self) -> tables.Columns:
        return sample_table(self._summary.risk) if self._summary.risk else {}

    def to_json(self) -> str:
        return json_text(self.to_dict())

    def to_excel(self, path: str | os.PathLike[str]) -> Path:
        """Write an .xlsx workbook, with a dispatch list for each machine or station."""
        return write_file(path, ".xlsx", self._workbook, self._inputs)

    def _workbook(self) -> bytes:
        listing, lists = getattr(self, "schedule", None), self._dispatch_lists()
        return workbook_bytes(result_pages(self._subject, self.to_dict(), listing, lists))

    def _dispatch_lists(self) -> dict[str, tables.Columns]:
        return {}

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the result's files, each whole or not at all, and return their paths.

        No file of your own is lost: one that is in the way is moved to a folder ``kept-N``.
        """
        return self._save(Path(folder))

    def _save(
        self, folder: Path, *, with_workbook: bool = False, also_outdated: Collection[str] = ()
    ) -> list[Path]:
        files: dict[str, str | bytes] = {"result.json": self.to_json(), **self._texts()}
        files |= tables.csv_files(
            {"trace.csv": self._trace_table(), "samples.csv": self._sample_table()}
        )
        files["report.html"] = self._report_html()
        workbook = self._workbook if with_workbook else None
        return write_result(folder, files, workbook, self._inputs, also_outdated)

    def _report_html(self) -> bytes:
        from simfactory.report.page.rendering import report_html

        return report_html(self._subject)

    @abstractmethod
    def _run(self) -> Trace | None: ...

    @abstractmethod
    def _trace_table(self) -> tables.Columns: ...

    @abstractmethod
    def _listings(self) -> dict[str, tables.Columns]:
        """Return the tables that result.json holds, by key."""

    @abstractmethod
    def _texts(self) -> dict[str, str]:
        """Return the files to save beside result.json and trace.csv, by name."""


def json_text(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def write_result(
    folder: Path,
    files: dict[str, str | bytes],
    workbook: Callable[[], bytes] | None,
    inputs: Collection[Path],
    also_outdated: Collection[str],
) -> list[Path]:
    try:
        if workbook:
            files[WORKBOOK_FILE] = workbook()
    finally:
        # A result that is too large for a workbook still gets its other files.
        outdated = [*OPTIONAL_FILES, *also_outdated]
        written = write_run(folder, files, inputs=inputs, outdated=outdated)
    return written


def write_file(
    path: str | os.PathLike[str],
    suffix: str,
    content: Callable[[], bytes],
    inputs: Collection[Path],
) -> Path:
    if Path(path).suffix.lower() != suffix:
        raise file_error(path, f"expected a name that ends in {suffix}")
    write_files({Path(path): content()}, inputs=inputs)
    return Path(path)


def _records(table: tables.Columns) -> list[dict[str, Any]]:
    """Return rows that the caller may change, down to their labels."""
    if "jobs" in table:
        table = table | {"jobs": [list(jobs) for jobs in table["jobs"]]}
    if "waited_for" in table:
        table = table | {"waited_for": [[*map(dict, waits)] for waits in table["waited_for"]]}
    if "labels" in table:
        table = table | {"labels": [dict(labels) for labels in table["labels"]]}
    return list(tables.records(table))

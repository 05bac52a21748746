"""The result of a simulation that ends at a time, as users hold it."""

import math
import os
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.estimates import Interval
from simfactory.experiments.long_run.simulating import LongOutcome
from simfactory.experiments.outcome import Status
from simfactory.formats.workbooks.writer import workbook_bytes
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.report import tables
from simfactory.report.base_result import RESULT_VERSION, json_text, write_file, write_result
from simfactory.report.long_run_summary import LongSummary
from simfactory.report.long_run_tables import Tables
from simfactory.report.readings import Readings
from simfactory.report.timeline import Timeline

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


class LongRunResult:
    """Figures are for the time after the warm-up, in the scenario's units."""

    def __init__(self, outcome: LongOutcome, inputs: Collection[Path], reading: Readings) -> None:
        self._outcome, self._inputs, self._reading = outcome, inputs, reading
        self._clock, self._tables = outcome.shown.ledger.clock, Tables(outcome)

    def __repr__(self) -> str:
        say, names = self._summary.say, ("throughput", "mean_flow_time", "mean_wip")
        figures = ", ".join(f"{name} {say('', self.metrics[name])}" for name in names)
        return f"<LongRunResult: {self.status}, {figures}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        from simfactory.report.long_run_page import summary_html

        return summary_html(self._summary)

    @property
    def scenario(self) -> Scenario:
        return self._outcome.scenario

    @property
    def status(self) -> Status:
        """``infeasible`` after a deadlock, or a shortage that never ends."""
        return "feasible" if self.feasible else "infeasible"

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def violations(self) -> Sequence[Violation]:
        """Those of the first replication that has any."""
        return tuple(self._outcome.violations)

    @property
    def warnings(self) -> Sequence[str]:
        """Why the figures may mislead: an overload, a stream that runs dry, too short a run."""
        return tuple(self._outcome.remarks.warnings)

    @property
    def notes(self) -> Sequence[str]:
        return tuple(self._outcome.remarks.notes)

    @property
    def overloaded(self) -> Sequence[str]:
        """The machines that cannot keep up with their work."""
        return tuple(self._outcome.remarks.overloaded)

    @property
    def until(self) -> float:
        """Where the figures end: earlier than asked if the run was stopped."""
        return self._clock.plain(self._outcome.edges[-1])

    @property
    def warm_up(self) -> float:
        return self._clock.plain(self._outcome.edges[self._outcome.warm_up])

    @property
    def replications(self) -> int:
        """How many the figures are from."""
        return len(self._outcome.numbers)

    @cached_property
    def metrics(self) -> Mapping[str, float | None]:
        """The whole plant's, by name. None for one that nothing was counted for."""
        values = {name: tables.listed(ratio.value) for name, ratio in self._tables.plant().items()}
        counts = self._tables.counts(self._outcome.samples.of_plant())
        return {name: column[0] for name, column in (counts | values).items()}

    @cached_property
    def intervals(self) -> Mapping[str, Interval | None]:
        """Each metric's 95% confidence interval: across replications, or else by batch means."""
        ends = {name: ratio.interval for name, ratio in self._tables.plant().items()}
        found = {
            name: Interval(float(low[0]), float(high[0])) for name, (low, high) in ends.items()
        }
        return {name: None if math.isnan(each.low) else each for name, each in found.items()}

    @cached_property
    def streams(self) -> "pd.DataFrame":
        """A row for each job with copies."""
        return tables.frame(self._listings["streams"])

    @cached_property
    def products(self) -> "pd.DataFrame":
        """A row for each product, over its streams and its single jobs."""
        return tables.frame(self._listings["products"])

    @cached_property
    def machines(self) -> "pd.DataFrame":
        """A row for each listed machine, with all its copies."""
        return tables.frame(self._listings["machines"])

    @cached_property
    def groups(self) -> "pd.DataFrame":
        """A row for each group of machines."""
        return tables.frame(self._listings["groups"])

    @cached_property
    def wip(self) -> "pd.DataFrame":
        """A row for each period, those of the warm-up too, with its mean number of lots."""
        return tables.frame(self._tables.wip())

    @cached_property
    def samples(self) -> "pd.DataFrame":
        """With several replications, a row for each."""
        return tables.frame(self._tables.samples())

    @cached_property
    def trace(self) -> "pd.DataFrame":
        """A row for each attempt that started within the window, in the first replication."""
        if not self._outcome.has_window:
            raise InputError("a long run keeps a trace only for a window; give trace=(FROM, TO)")
        return tables.frame(self._tables.trace())

    @cached_property
    def records(self) -> "pd.DataFrame":
        """A row for each figure that a process recorded in the first replication."""
        return tables.frame(self._tables.records())

    def plot_wip(self) -> "Figure":
        """Return the number of lots over time, with the warm-up marked."""
        from simfactory.report.long_run_page import wip_chart

        return wip_chart(self._summary, self._tables.wip()).figure()

    @cached_property
    def _listings(self) -> dict[str, tables.Columns]:
        return self._tables.listings()

    @cached_property
    def _summary(self) -> LongSummary:
        return LongSummary(self.to_dict(), Timeline(self._clock, int(self._outcome.edges[-1])))

    def to_dict(self) -> dict[str, Any]:
        """Return what result.json holds."""
        outcome, scenario = self._outcome, self.scenario
        window = (
            {"trace": self._tables.trace(with_dates_as_text=True)} if outcome.has_window else {}
        )
        return {
            "version": RESULT_VERSION,
            "command": "simulate",
            "scenario": scenario.name,
            "time_unit": scenario.time_unit,
            "start": scenario.start and scenario.start.isoformat(),
            "time_zone": scenario.time_zone,
            "status": self.status,
            "message": " ".join([*self.warnings, *self.notes]) or None,
            "algorithm": outcome.rule,
            "seed": outcome.seed,
            "until": self.until,
            "warm_up": self.warm_up,
            "replications": self.replications,
            "unfinished_replications": outcome.unfinished,
            "batches": len(outcome.samples) if self.replications == 1 else None,
            "interrupted": outcome.is_interrupted,
            "metrics": dict(self.metrics),
            "intervals": {name: each and list(each) for name, each in self.intervals.items()},
            **{name: list(getattr(self, name)) for name in ("warnings", "notes", "overloaded")},
            "violations": [asdict(each) | {"knock_on": []} for each in self.violations],
            **{key: list(tables.records(each)) for key, each in (self._listings | window).items()},
            "reading": deepcopy(self._reading),
        }

    def to_json(self) -> str:
        return json_text(self.to_dict())

    def to_excel(self, path: str | os.PathLike[str]) -> Path:
        """Write an .xlsx workbook, with a sheet for each table."""
        return write_file(path, ".xlsx", self._workbook, self._inputs)

    def _all_tables(self, *, with_dates_as_text: bool) -> dict[str, tables.Columns]:
        others = {name: getattr(self._tables, name)() for name in ("wip", "samples", "records")}
        trace = self._tables.trace(with_dates_as_text=with_dates_as_text)
        return {**self._listings, **others, "trace": trace}

    def _workbook(self) -> bytes:
        from simfactory.report.long_run_page import workbook_pages

        sheets = self._all_tables(with_dates_as_text=False)
        return workbook_bytes(workbook_pages(self._summary.document, sheets))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write result.json, report.html and a CSV file for each table, as `Result.save` does."""
        return self._save(Path(folder))

    def _save(
        self, folder: Path, *, with_workbook: bool = False, also_outdated: Collection[str] = ()
    ) -> list[Path]:
        from simfactory.report.long_run_page import report_html

        sheets = self._all_tables(with_dates_as_text=True)
        files: dict[str, str | bytes] = {"result.json": self.to_json()}
        # A prefix keeps these apart from a scenario's own machines.csv and products.csv.
        names = {key: f"by_{key[:-1]}" for key in self._listings} | {"wip": "by_period"}
        files |= tables.csv_files({f"{names.get(k, k)}.csv": each for k, each in sheets.items()})
        files["report.html"] = report_html(self._summary, sheets["wip"])
        workbook = self._workbook if with_workbook else None
        return write_result(folder, files, workbook, self._inputs, also_outdated)

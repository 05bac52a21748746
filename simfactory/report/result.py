"""The result of solving, validating or simulating a shop, as users hold it."""

from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from simfactory.analysis.judge.rows import schedule_of
from simfactory.experiments.outcome import Outcome
from simfactory.formats.documents.writer import scenario_text
from simfactory.formats.tables.schedules import schedule_text
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.scenario import Scenario
from simfactory.model.schedule import Schedule
from simfactory.model.trace import Trace
from simfactory.report import factory_tables as factory
from simfactory.report import tables
from simfactory.report.answers import Answers
from simfactory.report.base_result import BaseResult
from simfactory.report.capacity import capacity_table, with_utilisation
from simfactory.report.changes.revision import Revision
from simfactory.report.changes.revision_gantt import old_against_new
from simfactory.report.dispatch_lists import dispatch_lists
from simfactory.report.figures.capacity import batch_chart, capacity_chart
from simfactory.report.figures.materials import stock_chart
from simfactory.report.figures.risk import completions, on_time_chances
from simfactory.report.orders import order_columns, with_label_columns
from simfactory.report.readings import Readings
from simfactory.report.risk_tables import chance_columns, job_risk_table, with_means

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

CHANGED_SCENARIO = "rescheduled.yaml"


class Result(BaseResult[Scenario]):
    """Every figure here comes from the simulated trace. Times are in the scenario's units."""

    def __init__(
        self, outcome: Outcome, inputs: Collection[Path] = (), reading: Readings | None = None
    ) -> None:
        super().__init__(outcome.scenario, outcome.summary, inputs, reading)
        self._outcome = outcome

    @cached_property
    def schedule(self) -> Schedule | None:
        """The schedule found; after `validate`, the nearest one that the plant can keep."""
        plan, trace = self._outcome.plan, self._outcome.trace
        return schedule_of(trace.shop, plan) if plan and trace else None

    @cached_property
    def jobs(self) -> "pd.DataFrame":
        """A row for each job: completion, lateness and waiting; with replications, its risk.

        Its product, its quantity and each of its labels are columns too, where jobs have them.
        Its ``lead_time`` is split into ``work`` and what it ``waited_for``.
        """
        subject = self._subject
        return tables.frame(with_label_columns(subject.tables["jobs"] | subject.answers.lead_times))

    @cached_property
    def late(self) -> "pd.DataFrame":
        """A row for each order that is late, at risk or never complete, worst first."""
        late = with_label_columns(self._subject.answers.late)
        return tables.frame(late, "id", "due", "completion", "lateness", "waited_for")

    @cached_property
    def remedies(self) -> "pd.DataFrame":
        """What overtime, one more machine or person, or an earlier delivery gains the worst orders.

        They are simulated when this is first read. `remedies_note` says how, or why not.
        """
        return tables.frame(self._subject.answers.remedies, "job", "remedy", "change", "gain")

    @property
    def remedies_note(self) -> str:
        return self._subject.answers.remedies_note

    @cached_property
    def machines(self) -> "pd.DataFrame":
        """A row for each machine: its time in each state, and that as a share of the run."""
        return self._frame(self._machine_table)

    @cached_property
    def capacity(self) -> "pd.DataFrame":
        """A row for each work centre and day or week: its open hours, load and shortfall."""
        return tables.frame(self._subject.tables["capacity"])

    @cached_property
    def streams(self) -> "pd.DataFrame":
        """After `simulate`, a row for each job with copies, for the time after the warm-up."""
        return tables.frame(self._streams)

    @cached_property
    def stores(self) -> "pd.DataFrame":
        """A row for each change in the level of a store."""
        return self._frame(tables.store_table)

    @cached_property
    def wip(self) -> "pd.DataFrame":
        """A row for each change in the number of jobs in the plant."""
        return self._frame(tables.wip_table)

    @cached_property
    def moved(self) -> "pd.DataFrame":
        """The operations that `schedule` has at another time or place than the schedule given."""
        return tables.frame(self._moved)

    @cached_property
    def changes(self) -> "pd.DataFrame":
        """After `reschedule`, a row for each order with its old and new end, newly late first."""
        return tables.frame(with_label_columns(self._revision.orders if self._revision else {}))

    @cached_property
    def batches(self) -> "pd.DataFrame":
        """A row for each batch: its lots, and how full it was."""
        return self._frame(factory.batch_table)

    @cached_property
    def waits(self) -> "pd.DataFrame":
        """A row for each wait that has a limit, with its ``excess`` over ``max_wait``."""
        return self._frame(factory.wait_table)

    @cached_property
    def holds(self) -> "pd.DataFrame":
        """A row for each tool that a job kept over several operations."""
        return self._frame(factory.hold_table)

    @cached_property
    def materials(self) -> "pd.DataFrame":
        """A row for each material: what came, what went and what is left."""
        return self._frame(factory.material_table)

    @cached_property
    def stock(self) -> "pd.DataFrame":
        """A row for each time at which a material's stock moves."""
        return self._frame(factory.stock_table)

    @cached_property
    def pegging(self) -> "pd.DataFrame":
        """A row for each supply that an operation drew on, first in, first out."""
        return self._frame(factory.pegging_table)

    @cached_property
    def records(self) -> "pd.DataFrame":
        """A row for each figure that a process recorded, in the run that `trace` shows."""
        return self._frame(self._record_table)

    def plot_capacity(self) -> "Figure":
        """Return the load against the capacity of the tightest work centres, by day or week."""
        return capacity_chart(self._subject).figure()

    def plot_batches(self) -> "Figure":
        """Return how full each batch was."""
        return batch_chart(self._subject).figure()

    def plot_changes(self) -> "Figure":
        """After `reschedule`, return a Gantt chart of the old schedule against the new."""
        if self._revision is None:
            raise InputError("only the result of reschedule has an old schedule to draw")
        return old_against_new(self._subject, self._revision).figure()

    def plot_stock(self) -> "Figure":
        """Return the stock of the materials over time, those that ran lowest first."""
        return stock_chart(self._subject).figure()

    def plot_risk(self) -> "Figure":
        """Return each order's chance of being on time over the replications, riskiest first."""
        return on_time_chances(self._subject).figure()

    def plot_completions(self) -> "Figure":
        """Return the spread of each job's completion over the replications, with its due date."""
        return completions(self._subject).figure()

    @cached_property
    def _revision(self) -> Revision | None:
        disruption, trace = self._outcome.disruption, self._outcome.trace
        return Revision(disruption, trace, self.objective.name) if disruption and trace else None

    def _repr_html_(self) -> str:
        from simfactory.report.changes.revision_page import summary_html

        if self._revision is None:
            return super()._repr_html_()
        return summary_html(self._subject, self._revision)

    def _report_html(self) -> bytes:
        from simfactory.report.changes.revision_page import report_html

        if self._revision is None:
            return super()._report_html()
        return report_html(self._subject, self._revision)

    def _answers(self, jobs: tables.Columns) -> Answers:
        return Answers(self._summary, jobs, self._outcome)

    def _run(self) -> Trace | None:
        return self._outcome.trace

    def _job_table(self, trace: Trace) -> tables.Columns:
        risk = self._summary.risk
        if risk is None:
            table = tables.job_table(trace) | tables.loss_columns(trace)
            if chances := self._summary.chances:
                table |= chance_columns(trace.shop, chances)
        else:
            shop = shop_of(self.scenario, denominator=trace.shop.clock.ticks_per_unit)
            table = job_risk_table(shop, risk)
        return {"id": table["id"]} | order_columns(trace.shop) | table

    def _machine_table(self, trace: Trace) -> tables.Columns:
        table, risk = tables.machine_table(trace), self._summary.risk
        table = tables.with_unlimited(with_means(table, risk) if risk else table, trace.shop)
        return with_utilisation(table)

    def _record_table(self, trace: Trace) -> tables.Columns:
        ticks, names, values = list(zip(*self._outcome.records, strict=True)) or ((), (), ())
        return {"time": tables.in_units(trace.shop, ticks), "name": names, "value": values}

    def _trace_table(self) -> tables.Columns:
        return self._columns(tables.trace_table)

    def _listings(self) -> dict[str, tables.Columns]:
        trace = self._outcome.trace
        others = factory.factory_tables(trace.shop) if trace else {}
        if self._outcome.records:
            others = {**others, "records": self._record_table}
        return {
            "moved": self._moved,
            "jobs": self._columns(self._job_table),
            "machines": self._columns(self._machine_table),
            "capacity": self._columns(capacity_table),
            **({"streams": self._streams} if self._streams else {}),
        } | {key: self._columns(table) for key, table in others.items()}

    def _dispatch_lists(self) -> dict[str, tables.Columns]:
        return dispatch_lists(self._outcome)

    def _texts(self) -> dict[str, str]:
        texts = {}
        if self.schedule is not None:
            texts["schedule.csv"] = schedule_text(self.schedule, self.scenario.clock)
        if self._summary.command == "reschedule":
            texts[CHANGED_SCENARIO] = scenario_text(self.scenario, "yaml")
        changes = with_label_columns(self._revision.orders) if self._revision else {}
        return texts | tables.csv_files(
            {
                "changes.csv": changes,
                "moved.csv": self._moved,
                "capacity.csv": self._subject.tables["capacity"],
            }
        )

    @cached_property
    def _streams(self) -> tables.Columns:
        return tables.columns_of(self._outcome.streams)

    @cached_property
    def _moved(self) -> tables.Columns:
        outcome = self._outcome
        shop = outcome.trace.shop if outcome.trace else shop_of(outcome.scenario)
        return tables.moved_table(shop, outcome.given, outcome.plan)

    def _columns(self, table: Callable[[Trace], tables.Columns]) -> tables.Columns:
        return table(self._outcome.trace) if self._outcome.trace else {}

    def _frame(self, table: Callable[[Trace], tables.Columns]) -> "pd.DataFrame":
        return tables.frame(self._columns(table))

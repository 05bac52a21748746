"""What the Gantt chart says of a bar when it is pointed at."""

from collections.abc import Iterator, Sequence

from simfactory.analysis.activities import batches, label
from simfactory.model.shop import NEVER, NOTHING
from simfactory.report.figures import chart
from simfactory.report.figures.chart import literal
from simfactory.report.lots import LimitedWait
from simfactory.report.orders import order_columns, with_label_columns
from simfactory.report.subject import Subject
from simfactory.report.tables import crew_names, records
from simfactory.report.wording import number, percent

_VALUE_LENGTH = 60
_ORDER_LINES = 8


class Tooltips:
    """``jobs`` are those that are drawn. A chart ``by_job`` has a bar for each lot of a batch."""

    def __init__(self, subject: Subject, jobs: list[int], by_job: bool) -> None:
        self._trace = trace = subject.run()
        self._shop, self._timeline, self._by_job = trace.shop, subject.timeline, by_job
        self._batches = batches(trace.batch, trace.order)
        self._places = [literal(machine.id) for machine in trace.shop.machines]
        self._waits = {wait.row: wait for wait in subject.waits}
        columns = with_label_columns(order_columns(trace.shop, jobs))
        self._orders = {
            job: [
                f"{chart.label(name)}: {chart.label(str(value), _VALUE_LENGTH)}"
                for name, value in order.items()
                if value is not None
            ][:_ORDER_LINES]
            for job, order in zip(jobs, records(columns), strict=False)
        }

    def of(self, row: int, machine: int) -> str:
        trace, place = self._trace, self._places[machine]
        if row == NOTHING:
            return place
        rows = self._batches.get(int(trace.batch[row]), [row])
        if len(rows) > 1 and not self._by_job:
            parts = [literal(label(trace, k)) for k in rows]
            shown = parts[:_ORDER_LINES] + ["…"] * (len(parts) > _ORDER_LINES)
            heading = "<br>".join([f"Batch of {len(parts)} on {place}", *shown])
            return heading + _details([*self._load(rows), *self._crews(row)])
        order = self._orders.get(self._shop.operations[trace.operation[row]].job, ())
        lines = [*order, *self._load(rows), *self._crews(row)]
        lines += [self.scrapped(row)] if trace.good[row] < trace.quantity[row] else []
        lines += [self.waited(self._waits[row])] if row in self._waits else []
        return f"{literal(label(trace, row))} on {place}{_details(lines)}"

    def waited(self, wait: LimitedWait) -> str:
        least, most = wait.limits.least, wait.limits.most
        limits = [f"at least {self._span(least)}"] * bool(least)
        limits += [f"at most {self._span(most)}"] if most != NEVER else []
        return f"waited {self._span(wait.end - wait.begin)} ({', '.join(limits)})"

    def scrapped(self, row: int) -> str:
        units, good = float(self._trace.quantity[row]), float(self._trace.good[row])
        return f"{number(units - good)} of {number(units)} units scrapped"

    def _span(self, ticks: int) -> str:
        return self._timeline.span(self._shop.clock.plain(ticks))

    def _load(self, rows: Sequence[int]) -> Iterator[str]:
        shop, trace = self._shop, self._trace
        if capacity := shop.batch_limits(trace.operation[rows[0]], trace.machine[rows[0]])[0]:
            load = sum(shop.jobs[shop.operations[trace.operation[k]].job].load for k in rows)
            units = (number(each / shop.load_scale) for each in (load, capacity))
            yield f"load: {' of '.join(units)} ({percent(load / capacity)})"

    def _crews(self, row: int) -> Iterator[str]:
        if names := crew_names(self._trace, row):
            yield f"crews: {chart.label(names, _VALUE_LENGTH)}"


def _details(lines: Sequence[str]) -> str:
    text = "".join(f"<br>{line}" for line in lines)
    return text and f"<span style='font-weight:normal'>{text}</span>"

"""The tables of a long run, in the scenario's ids and units."""

from collections.abc import Iterable, Sequence

import numpy as np

from simfactory.analysis.long_run.figures import (
    Ratio,
    flow_time_spread,
    lot_figures,
    machine_figures,
)
from simfactory.analysis.long_run.remarks import streams_of
from simfactory.analysis.long_run.sums import Sums
from simfactory.experiments.long_run.simulating import LongOutcome
from simfactory.formats.dates import spell_moment
from simfactory.model.distribution import Floats
from simfactory.model.expansion import single_machines, whole_job
from simfactory.model.ledger import sources_of
from simfactory.model.shop import NOTHING
from simfactory.report.tables import Columns, listed

_WITH_INTERVALS = ("throughput", "mean_flow_time", "on_time_share", "utilisation")
_VISIT_TIMES = ("ready", "setup_start", "setup_end", "start", "finish")


def _members(names: Iterable[str | None]) -> dict[str, list[int]]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        if name is not None:
            places.setdefault(name, []).append(place)
    return places


def _estimates(figures: dict[str, Ratio]) -> Columns:
    table: Columns = {}
    for name, ratio in figures.items():
        table[name] = listed(ratio.value)
        if name in _WITH_INTERVALS:
            table[f"{name}_low"], table[f"{name}_high"] = map(listed, ratio.interval)
    return table


class Tables:
    def __init__(self, outcome: LongOutcome) -> None:
        self._outcome, self._scenario = outcome, outcome.scenario
        self._clock = outcome.shown.ledger.clock
        self._unit = self._clock.ticks_per_unit

    def listings(self) -> dict[str, Columns]:
        """Return the tables that result.json holds, by key."""
        scenario = self._scenario
        streams = {job.id: [place] for place, job in streams_of(scenario).items()}
        return {
            "streams": self._lots(streams),
            "products": self._lots(_members(each.product for each in sources_of(scenario)[0])),
            "groups": self._machines(_members(each.group for each in scenario.machines)),
            "machines": self._machines(_members(each.id for each in scenario.machines)),
        }

    def plant(self) -> dict[str, Ratio]:
        """Return the whole plant's metrics, with those that processes recorded."""
        figures = lot_figures(self._outcome.samples.of_plant(), self._unit)
        for name, values in self._outcome.recorded.items():
            column = values[:, None]
            figures[name] = Ratio(np.nan_to_num(column), 1.0 * ~np.isnan(column), least=-np.inf)
        return figures

    def counts(self, sums: Sums) -> Columns:
        """Return `OTHER_FIGURES`."""
        counts = {k: self._per_run(sums.lot(k)) for k in ("released", "completed", "overdue")}
        return {**counts, "flow_time_sd": listed(flow_time_spread(sums, self._unit))}

    def _per_run(self, counts: Floats) -> Sequence[float]:
        runs, total = len(self._outcome.numbers), counts.sum(axis=0)
        return list((total.round().astype(int) if runs == 1 else total / runs).tolist())

    def _lots(self, members: dict[str, list[int]]) -> Columns:
        sums = self._outcome.samples.pooled(list(members.values()), [])
        return {
            "id": list(members),
            **self.counts(sums),
            **_estimates(lot_figures(sums, self._unit)),
        }

    def _machines(self, members: dict[str, list[int]]) -> Columns:
        """An unlimited machine has no shares, and is left out of a group that has others."""
        machines = self._scenario.machines
        limited = [[k for k in own if not machines[k].unlimited] for own in members.values()]
        copies = np.array([sum(machines[k].copies for k in own) for own in limited], int)
        lists = [some or own for some, own in zip(limited, members.values(), strict=True)]
        sums = self._outcome.samples.pooled([], lists)
        return {
            "id": list(members),
            "machines": [count or None for count in copies.tolist()],
            **_estimates(machine_figures(sums, copies, self._unit)),
            **{name: self._per_run(sums.machine(name)) for name in ("lots", "setups")},
        }

    def wip(self) -> Columns:
        periods, edges = self._outcome.periods, self._outcome.edges / self._unit
        levels = {"wip": "in_plant", "backlog": "outside"}
        return {
            "begin": edges[:-1].tolist(),
            "end": edges[1:].tolist(),
            **{k: periods.level(periods.lot(v).sum(axis=1)).tolist() for k, v in levels.items()},
            "completed": periods.lot("completed").sum(axis=1).tolist(),
        }

    def samples(self) -> Columns:
        if len(numbers := self._outcome.numbers) == 1:
            return {}
        return {"replication": numbers} | {
            k: listed(v.samples[:, 0]) for k, v in self.plant().items()
        }

    def trace(self, *, with_dates_as_text: bool = False) -> Columns:
        """Return the visits. Where the scenario has a start, each time has a date beside it."""
        scenario, visits = self._scenario, self._outcome.shown.ledger.visits
        routes = [whole_job(scenario, job) for job in scenario.jobs]
        jobs, machines = [routes[k] for k in visits["job"].tolist()], single_machines(scenario)
        lots = list(zip(jobs, visits["number"].tolist(), visits["operation"].tolist(), strict=True))
        table: Columns = {
            "job": [job.id if job.copies == 1 else f"{job.id}#{k + 1}" for job, k, _ in lots],
            "operation": [job.operations[k].id for job, _, k in lots],
            "machine": [machines[k].id for k in visits["machine"].tolist()],
        }
        for name in _VISIT_TIMES:
            table[name] = listed(
                np.where(visits[name] == NOTHING, np.nan, visits[name] / self._unit)
            )
        table["attempt"] = (visits["attempt"] + 1).tolist()
        table |= {name: visits[name].tolist() for name in ("quantity", "good")}
        for name in ("start", "finish") if scenario.start else ():
            dates = [None if time is None else self._clock.moment(time) for time in table[name]]
            dates = [date and date.replace(microsecond=0) for date in dates]
            texts = (date and spell_moment(date) for date in dates)
            table[f"{name}_date"] = list(texts) if with_dates_as_text else dates
        return table

    def records(self) -> Columns:
        rows = records.rows if (records := self._outcome.shown.records) else []
        ticks, names, values = list(zip(*rows, strict=True)) or ((), (), ())
        return {"time": [tick / self._unit for tick in ticks], "name": names, "value": values}

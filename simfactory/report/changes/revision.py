"""The old schedule against the new one, order by order and operation by operation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from simfactory.analysis.metrics.objectives import (
    NEED_DUE_DATES,
    completions,
    in_units,
    objectives_of,
)
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints, Trace
from simfactory.plant.run import run_plan
from simfactory.report import tables
from simfactory.report.orders import order_columns

if TYPE_CHECKING:
    from simfactory.experiments.rescheduling.events import Disruption

Figures = dict[str, float]

# What can become of an order, in the order in which a planner needs to hear it.
CHANGES = (
    *("never complete", "newly late", "new and late", "late, and later", "later"),
    *("now on time", "earlier", "new", "unchanged"),
)


class Timetable(NamedTuple):
    """An item for each operation of the new shop, in its ticks; NOTHING for one that is absent."""

    machine: Ints
    start: Ints
    finish: Ints


class Revision:
    """Jobs, operations and machines have the same positions in both, with new jobs behind."""

    def __init__(self, disruption: "Disruption", trace: Trace, objective: str) -> None:
        self.disruption, self.trace, self.shop = disruption, trace, trace.shop
        self._names = list(dict.fromkeys([objective, *ALL_OBJECTIVES]))
        old = _as_stated(disruption)
        scale = self.shop.clock.ticks_per_unit // old.shop.clock.ticks_per_unit
        steps, jobs = len(self.shop.operations), len(self.shop.jobs)
        self.old = Timetable(
            _padded(old.machine, steps),
            *(_padded(t, steps, scale) for t in (old.start, old.finish)),
        )
        self.new = Timetable(trace.machine[:steps], trace.start[:steps], trace.finish[:steps])
        self._old_ends, self._new_ends = _padded(completions(old), jobs, scale), completions(trace)
        self._old_setup = int(old.setup_work.sum()) * scale
        self._old_jobs = set(np.flatnonzero(self._old_ends != NOTHING).tolist())
        self.new_orders = [
            job.id for k, job in enumerate(self.shop.jobs) if k not in self._old_jobs
        ]

    @cached_property
    def orders(self) -> tables.Columns:
        """A row for each order: by `CHANGES`, and then the largest shift first."""
        shop, jobs = self.shop, range(len(self.shop.jobs))
        before, after = (
            [None if end == NOTHING else end for end in ends.tolist()]
            for ends in (self._old_ends, self._new_ends)
        )
        due = [job.promise for job in shop.jobs]
        changes, shift = list(map(_change, before, after, due)), _less(after, before)
        order = sorted(jobs, key=lambda k: (CHANGES.index(changes[k]), -abs(shift[k] or 0)))
        times = {
            "due": due,
            "completion_before": before,
            "completion": after,
            "shift": shift,
            "lateness_before": _less(before, due),
            "lateness": _less(after, due),
        }
        return {
            "id": [shop.jobs[k].id for k in order],
            "change": [changes[k] for k in order],
            **order_columns(shop, order),
            **{key: tables.in_units(shop, (own[k] for k in order)) for key, own in times.items()},
        }

    @property
    def before(self) -> Figures:
        return self._figures(self._old_ends, sorted(self._old_jobs), self._old_setup)

    @property
    def after(self) -> Figures:
        return self._figures_of(self.trace)

    @property
    def slipped(self) -> Figures:
        """Those of the old machine orders after the events, if the plant can keep them."""
        slipped = self.disruption.slipped
        return self._figures_of(slipped) if slipped else {}

    @property
    def after_of_old_orders(self) -> Figures:
        """Setups are the machines', so there is no figure with those for some of the orders."""
        figures = self._figures(self._new_ends, sorted(self._old_jobs), 0)
        return {name: value for name, value in figures.items() if "total_setup" not in name}

    def _figures_of(self, trace: Trace) -> Figures:
        jobs = list(range(len(self.shop.jobs)))
        return self._figures(completions(trace), jobs, int(trace.setup_work.sum()))

    def _figures(self, ends: Ints, jobs: list[int], setup: int) -> Figures:
        if not jobs or (ends[jobs] == NOTHING).any():
            return {}
        own = replace(self.shop, jobs=[self.shop.jobs[k] for k in jobs])
        values = objectives_of(own, ends[jobs].tolist(), setup)
        has_dates = any(job.due is not None for job in own.jobs)
        return {
            name: in_units(self.shop, name, steps)
            for name in self._names
            if (steps := values[name]) is not None and (has_dates or name not in NEED_DUE_DATES)
        }


def _as_stated(disruption: "Disruption") -> Trace:
    """Return the old schedule with its own times, and the plant's ends where it gives none.

    A replay alone would hide whatever the user has since changed in the scenario itself.
    """
    plan, run = disruption.plan, run_plan(disruption.shop, disruption.plan)
    machine, start, finish = np.array(plan.machine), run.start.copy(), run.finish.copy()
    for k in plan.order:
        assert plan.start is not None
        end = plan.end[k] if plan.end else None
        start[k] = max(0, plan.start[k])
        finish[k] = start[k] + run.finish[k] - run.start[k] if end is None else end
    return replace(run, machine=machine, start=start, finish=finish)


def _padded(values: Ints, length: int, scale: int = 1) -> Ints:
    scaled = np.where(values == NOTHING, NOTHING, values * scale)
    return np.pad(scaled, (0, length - len(values)), constant_values=NOTHING)


def _less(these: Sequence[int | None], those: Sequence[int | None]) -> list[int | None]:
    return [None if a is None or b is None else a - b for a, b in zip(these, those, strict=True)]


def _change(before: int | None, after: int | None, due: int | None) -> str:
    if after is None:
        return "never complete"
    is_late = due is not None and after > due
    if before is None:
        return "new and late" if is_late else "new"
    if is_late != (due is not None and before > due):
        return "newly late" if is_late else "now on time"
    if after > before:
        return "late, and later" if is_late else "later"
    return "earlier" if after < before else "unchanged"

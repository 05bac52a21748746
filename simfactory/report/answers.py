"""What a planner asks first: which orders are late and why, what would help, and what is broken.

Nothing here is worked out before it is read, since a search or a sweep reads none of it.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.estimates import estimate
from simfactory.analysis.metrics.objectives import (
    NEED_DUE_DATES,
    completions,
    in_units,
    objectives_of,
)
from simfactory.experiments.outcome import Outcome, Summary
from simfactory.experiments.remedies.trying import Effect, Remedies, Way, try_remedies
from simfactory.experiments.remedies.waiting import (
    MeanLeadTime,
    explained_runs,
    mean_lead_times,
)
from simfactory.experiments.trial import has_draws
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING
from simfactory.model.time import plain
from simfactory.model.trace import Trace
from simfactory.report.tables import Columns, columns_of, records
from simfactory.report.wording import count

SAFE_CHANCE = 0.9
"""An order with a smaller chance of being on time is at risk."""
ORDER_KEYS = ("id", "product", "quantity", "labels")
"""The columns in which an order says what it is."""

_ORDERS_HELPED = 3
_COMPARED: dict[tuple[Way, ...], str] = {
    ("rule",): "Each remedy is run alone, under the same rule.",
    ("sequence",): "With and without each remedy, the plan is re-timed but keeps its sequences.",
    ("priorities",): "With and without each remedy, machines take what is ready, in planned order.",
    ("sequence", "priorities"): "With and without each remedy, the plan is re-timed alike.",
}


class Answers:
    """``jobs`` is the result's table of them. A line has neither that nor an ``outcome``."""

    def __init__(self, summary: Summary, jobs: Columns, outcome: Outcome | None = None) -> None:
        self._summary, self._jobs, self._outcome = summary, jobs, outcome
        self._trace = outcome.trace if outcome else None
        self.has_means = summary.risk is not None
        """Whether the jobs' times are means over replications."""

    def notes(self) -> dict[str, Any]:
        """Return what result.json holds beside the tables."""
        if self._outcome is None:
            return {}
        return {
            "partial_metrics": dict(self.partial_metrics) or None,
            "waits_note": self.waits_note or None,
            "remedies_note": self.remedies_note or None,
        }

    @cached_property
    def promised(self) -> dict[int, float]:
        """The due date, or else the deadline, of each job that has one."""
        if self._trace is None:
            return {}
        shop, dues = self._trace.shop, self._jobs["due"]
        return {
            k: shop.clock.plain(date) if dues[k] is None else dues[k]
            for k, job in enumerate(shop.jobs)
            if (date := job.promise) is not None
        }

    @cached_property
    def _lateness(self) -> dict[int, float]:
        """That of each job that has a date and is complete."""
        ends, known = self._jobs.get("completion", ()), self._jobs.get("lateness", ())
        return {
            k: round(ends[k] - date, 9) if known[k] is None else known[k]
            for k, date in self.promised.items()
            if ends[k] is not None
        }

    @cached_property
    def overdue(self) -> list[int]:
        """The jobs that end late, latest first. Replications have `at_risk` in its place."""
        late = () if self.has_means else (k for k, by in self._lateness.items() if by > 0)
        return sorted(late, key=lambda k: -self._lateness[k])

    @cached_property
    def at_risk(self) -> list[int]:
        chances = self._jobs.get("on_time_probability")
        risky = (k for k in self.promised if chances and chances[k] < SAFE_CHANCE)
        return sorted(risky, key=lambda k: (chances and chances[k], -self._lateness.get(k, 0)))

    @cached_property
    def incomplete(self) -> list[int]:
        return [k for k, end in enumerate(self._jobs.get("completion", ())) if end is None]

    @property
    def concerns(self) -> list[str]:
        """Say how many orders are late, and how many at risk."""
        orders, found = count(len(self.promised), "order"), []
        for jobs, state in ((self.overdue, "late"), (self.at_risk, "at risk")):
            verb = "is" if len(jobs) == 1 else "are"
            found += [f"{len(jobs):,} of {orders} {verb} {state}"] * bool(jobs)
        return found

    @property
    def title(self) -> str:
        """A heading for `late`."""
        if not self.at_risk:
            return "Late orders"
        return "Orders late or at risk" if self.overdue else "Orders at risk"

    @cached_property
    def _worst_first(self) -> list[int]:
        never = (k for k in self.incomplete if k in self.promised)
        return list(dict.fromkeys([*self.overdue, *self.at_risk, *never]))

    @cached_property
    def late(self) -> Columns:
        """The orders that are late, at risk or never complete, worst first."""
        if not (worst := self._worst_first):
            return {}

        def picked(table: Columns, keys: Iterable[str]) -> Columns:
            return {key: [table[key][k] for k in worst] for key in keys if key in table}

        return {
            **picked(self._jobs, ORDER_KEYS),
            "due": [self.promised[k] for k in worst],
            **picked(self._jobs, ["completion"]),
            "lateness": [self._lateness.get(k) for k in worst],
            **picked(self._jobs, ["on_time_probability", "completion_p90"]),
            **_lead_time_columns([self._means[k] for k in worst]),
        }

    @cached_property
    def lead_times(self) -> Columns:
        """The columns that split every job's lead time."""
        return _lead_time_columns(self._means) if self._trace else {}

    @cached_property
    def _runs(self) -> list[Trace]:
        return explained_runs(self._outcome) if self._outcome else []

    @cached_property
    def _means(self) -> list[MeanLeadTime | None]:
        return mean_lead_times(self._outcome, self._runs) if self._outcome else []

    @property
    def waits_note(self) -> str:
        """Say which runs the waits are of, where that is not plain."""
        risk = self._summary.risk
        if self._summary.chances:
            return "Times and waits are those of the plan."
        if self._summary.command == "validate" and self._summary.violations and self._trace:
            return "Times and waits are as the plant runs the schedule, after its faults."
        if risk is None or risk.replications == 1 or not self._trace:
            return ""
        if (runs := len(self._runs)) == 1:
            return "The waits are those of one replication." * has_draws(self._trace.shop)
        which = "all" if runs == risk.replications else "the first"
        return f"The waits are means over {which} {runs} replications."

    @cached_property
    def _helped(self) -> list[int]:
        return (self.at_risk if self.has_means else self.overdue)[:_ORDERS_HELPED]

    @cached_property
    def _tried(self) -> Remedies:
        if not (self._outcome and self._helped):
            return Remedies()
        return try_remedies(self._outcome, self._runs, self._helped)

    @cached_property
    def remedies(self) -> Columns:
        """A row for each of the worst orders and each remedy, the order's best first."""
        rows = [(effect, _gains(effect)) for effect in self._tried.effects]
        rows.sort(key=lambda row: (row[0].remedy.kind != "retime", -row[1]["gain"]))
        rows.sort(key=lambda row: self._helped.index(row[0].job))
        return columns_of([{"job": self._jobs["id"][effect.job], **row} for effect, row in rows])

    @cached_property
    def helpful(self) -> list[dict[str, Any]]:
        """The rows of `remedies` that gain their order more than chance could account for."""
        return [row for row in records(self.remedies) if row["gain"] > row.get("gain_margin", 0)]

    @property
    def remedies_note(self) -> str:
        """Say how the remedies were run, and what was not."""
        effects, ways, skipped, untried, failed = self._tried
        if skipped:
            return f"Remedies were not tried: {skipped}."
        if self.at_risk and not self._helped:
            return "Simulate the schedule to see what would help the orders at risk."
        if not effects and not failed:
            return "No overtime, machine, crew or delivery answers these waits." * bool(ways)
        helped = {row["job"] for row in self.helpful}
        in_vain = [job for job in dict.fromkeys(self.remedies.get("job", ())) if job not in helped]
        notes = [f"No remedy that was tried helps {' or '.join(in_vain)}."] * bool(in_vain)
        notes.append(_COMPARED[tuple(ways)])
        if effects and (runs := len(effects[0].before.late)) > 1:
            notes.append(f"Means of {runs} replications with the same draws.")
        if failed:
            notes.append(f"No valid run with: {'; '.join(failed)}.")
        if untried:
            notes.append(f"{untried:,} more, for shorter waits, not tried.")
        return " ".join(notes)

    @cached_property
    def violation_groups(self) -> Columns:
        """A row for each kind and machine, the most frequent first."""
        groups: dict[tuple[str, str | None], list[Violation]] = defaultdict(list)
        for violation in self._summary.violations:
            groups[violation.kind, violation.machine].append(violation)
        return columns_of([_group(own) for own in sorted(groups.values(), key=len, reverse=True)])

    @cached_property
    def metrics(self) -> dict[str, float]:
        """The figures worth showing: none on due dates where there are no such dates."""
        figures = {**self._summary.metrics, **self.partial_metrics}
        has_dates = any(due is not None for due in self._jobs.get("due", ()))
        return {
            name: value
            for name, value in figures.items()
            if value is not None and (has_dates or name not in NEED_DUE_DATES)
        }

    @cached_property
    def partial_metrics(self) -> dict[str, float]:
        """The objectives of the jobs that are complete, where one run leaves others open."""
        trace = self._trace
        if trace is None or self._summary.risk or len(self.incomplete) in (0, len(trace.shop.jobs)):
            return {}
        shop, ends = trace.shop, completions(trace).tolist()
        done = [k for k, end in enumerate(ends) if end != NOTHING]
        others = replace(shop, jobs=[shop.jobs[k] for k in done])
        values = objectives_of(others, [ends[k] for k in done], int(trace.setup_work.sum()))
        return {name: in_units(shop, name, n) for name, n in values.items() if n is not None}

    @property
    def metrics_note(self) -> str:
        if not self.partial_metrics:
            return ""
        left_out = count(len(self.incomplete), "order")
        return f"The figures leave out {left_out} that the schedule does not complete."


def _lead_time_columns(means: Sequence[MeanLeadTime | None]) -> Columns:
    def waits(mean: MeanLeadTime) -> list[dict[str, Any]]:
        return [{**reason._asdict(), "time": plain(time)} for reason, time in mean.waits]

    return {
        "lead_time": [mean and plain(mean.total) for mean in means],
        "work": [mean and plain(mean.work) for mean in means],
        "waited_for": [waits(mean) if mean else [] for mean in means],
    }


def _gains(effect: Effect) -> dict[str, Any]:
    def mean(values: Floats) -> float:
        value = round(float(values.mean()), 9)
        return int(value) if value.is_integer() else value

    before, after = effect.before, effect.after
    gains = before.lateness - after.lateness
    interval = estimate(gains).interval
    return {
        "remedy": effect.remedy.kind,
        "resource": effect.remedy.resource,
        "change": effect.words,
        "run_as": effect.way,
        "lateness_before": mean(before.lateness),
        "lateness_after": mean(after.lateness),
        "gain": mean(gains),
        **({"gain_margin": (interval.high - interval.low) / 2} if interval else {}),
        "tardiness_before": mean(before.tardiness),
        "tardiness_after": mean(after.tardiness),
        "total_gain": mean(before.tardiness - after.tardiness),
        "late_before": mean(before.late),
        "late_after": mean(after.late),
    }


def _group(violations: list[Violation]) -> dict[str, Any]:
    times = [each.time for each in violations if each.time is not None]
    return {
        "kind": violations[0].kind,
        "machine": violations[0].machine,
        "count": len(violations),
        "orders": len({each.job for each in violations} - {None}),
        "first": min(times, default=None),
        "last": max(times, default=None),
        "largest": max((v.amount for v in violations if v.amount is not None), default=None),
        "knock_on": sum(len(each.knock_on) for each in violations),
    }

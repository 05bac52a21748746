"""What an experiment found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.estimates import Estimate
from simfactory.analysis.metrics.objectives import in_units
from simfactory.analysis.metrics.tally import Tally
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.trace import Trace
from simfactory.optimizers.common.contract import Record

Command = Literal["solve", "validate", "simulate", "reschedule"]
Status = Literal["optimal", "feasible", "infeasible", "unknown"]


class Objective(NamedTuple):
    name: str
    value: float | None
    bound: float | None = None
    """No schedule can do better."""


class Risk(NamedTuple):
    """What replications add to one run."""

    replications: int
    unfinished: int
    """Replications that a deadlock stopped. The estimates leave them out."""
    estimates: Mapping[str, Estimate]
    bottleneck: str | None
    tally: Tally


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The findings in the scenario's own ids and units."""

    command: Command
    status: Status
    objective: Objective
    metrics: Mapping[str, float | None]
    violations: Sequence[Violation] = ()
    message: str | None = None
    """Why there is no schedule, where there is none."""
    algorithm: str | None = None
    seed: int | None = None
    history: Sequence[Record] = ()
    statistics: Record = field(default_factory=dict)
    risk: Risk | None = None
    is_interrupted: bool = False
    """Whether Ctrl-C ended the search."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    summary: Summary
    scenario: Scenario
    trace: Trace | None = None
    plan: Plan | None = None
    """The plan to hand on: one that the plant runs as stated."""
    given: Plan | None = None
    """The user's plan."""


def summarize(command: Command, objective: str, verdict: Verdict | None) -> Summary:
    if verdict is None:
        return Summary(
            command=command,
            status="unknown",
            objective=Objective(objective, None),
            metrics=dict.fromkeys(ALL_OBJECTIVES),
        )
    shop = verdict.trace.shop
    metrics = {
        name: None if steps is None else in_units(shop, name, steps)
        for name, steps in verdict.objectives.items()
    }
    return Summary(
        command=command,
        status="feasible" if verdict.is_feasible else "infeasible",
        objective=Objective(objective, metrics[objective]),
        metrics=metrics,
        violations=tuple(found.published(shop) for found in verdict.findings),
    )

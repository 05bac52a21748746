"""What an experiment found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from simfactory.analysis.judge.verdict import Verdict
from simfactory.analysis.judge.violation import Violation
from simfactory.analysis.metrics.estimates import Estimate
from simfactory.analysis.metrics.objectives import in_units
from simfactory.analysis.metrics.tally import Tally
from simfactory.model.objective import ALL_OBJECTIVES, Objectives, levels_of
from simfactory.model.plan import Plan
from simfactory.model.scenario import Scenario
from simfactory.model.trace import Trace
from simfactory.optimizers.common.contract import Record

if TYPE_CHECKING:
    from simfactory.experiments.rescheduling.events import Disruption
    from simfactory.experiments.trial import ShopTrial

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
    """Replications that a deadlock or a shortage stopped. The estimates leave them out."""
    estimates: Mapping[str, Estimate]
    bottleneck: str | None
    tally: Tally


@dataclass(frozen=True, kw_only=True)
class Summary:
    """The findings in the scenario's own ids and units."""

    command: Command
    status: Status
    objective: Objective
    later: Sequence[Objective] = ()
    """The less important ones, whose bounds hold where those before them are no worse."""
    metrics: Mapping[str, float | None]
    violations: Sequence[Violation] = ()
    message: str | None = None
    """Why there is no schedule, where there is none."""
    algorithm: str | None = None
    seed: int | None = None
    history: Sequence[Record] = ()
    statistics: Record = field(default_factory=dict)
    risk: Risk | None = None
    chances: Risk | None = None
    """Replications of a plan whose own figures stay those of the planned durations."""
    is_interrupted: bool = False
    """Whether Ctrl-C ended the search."""

    def noting(self, note: str | None) -> "Summary":
        """Return the summary with a sentence added to its message."""
        return replace(self, message=" ".join(filter(None, (self.message, note))) or None)


@dataclass(frozen=True, kw_only=True)
class Outcome:
    summary: Summary
    scenario: Scenario
    trace: Trace | None = None
    plan: Plan | None = None
    """The plan to hand on: one that the plant runs as stated."""
    given: Plan | None = None
    """The user's plan."""
    streams: Sequence[Mapping[str, Any]] = ()
    """After a simulation, the figures of each job with copies."""
    records: Sequence[tuple[int, str, float]] = ()
    """The tick, name and value of each figure that a user's process recorded in the trace's run."""
    trial: "ShopTrial | None" = None
    """After a simulation with no code of the user's in it, the means to run it again."""
    disruption: "Disruption | None" = None
    """After a reschedule, the old schedule and what happened to it."""


def summarize(command: Command, objectives: Objectives, verdict: Verdict | None) -> Summary:
    def value(name: str) -> float | None:
        if verdict is None or (steps := verdict.objectives[name]) is None:
            return None
        return in_units(verdict.trace.shop, name, steps)

    first, *later = (Objective(level, value(level)) for level in levels_of(objectives))
    summary = Summary(
        command=command,
        status="unknown",
        objective=first,
        later=later,
        metrics={name: value(name) for name in ALL_OBJECTIVES},
    )
    if verdict is None:
        return summary
    violations = tuple(found.published(verdict.trace.shop) for found in verdict.findings)
    status: Status = "feasible" if verdict.is_feasible else "infeasible"
    return replace(summary, status=status, violations=violations)

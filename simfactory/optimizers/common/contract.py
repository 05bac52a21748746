"""What an optimizer is given, and what it returns."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Generic, Literal

from typing_extensions import TypeVar

from simfactory.analysis.judge.verdict import Verdict
from simfactory.model.line import LinePlan
from simfactory.model.plan import Plan
from simfactory.optimizers.common.budget import Budget

Evaluator = Literal["kernel", "simulation"]
Record = Mapping[str, int | float | str | None]

P = TypeVar("P", default=Plan)


@dataclass(frozen=True, kw_only=True)
class Request(Generic[P]):
    algorithm: str = "auto"
    """Tells a module that serves several methods which one is meant."""
    objective: str
    """A name or, for a method that ``takes_sums``, a weighted sum. Either is a key to a verdict's
    objectives, and `in_units`, `Incumbent` and the lower bound take both."""
    caps: Mapping[str, int] = field(default_factory=dict)
    """For a method that ``takes_sums``: the most that each more important objective may be, in its
    steps. The incumbent keeps to them. A plan that does not is as good as infeasible."""
    later: tuple[str, ...] = ()
    """The less important objectives that the user stated. No method sees any: each gets its own
    request."""
    budget: Budget
    seed: int = 0
    workers: int = 1
    evaluator: Evaluator | None = None
    """None leaves the choice to the method: its kernel, wherever that covers the scenario."""
    parameters: Mapping[str, object] = field(default_factory=dict)
    """As the user gave them: text from the command line, any value from Python."""
    custom_objective: Callable[..., float] | None = None
    """The user's own function, in place of ``objective``, for the methods that take one."""
    incumbent: P | None = None
    """A feasible plan that a method may start from."""
    bound: int | None = None
    """A lower bound that is already known: a method that reaches it can stop."""

    @property
    def levels(self) -> tuple[str, ...]:
        return self.objective, *self.later

    def value_of(self, verdict: Verdict) -> int | None:
        """Return the objective of a run, or None if it breaks a rule or exceeds a cap."""
        values = verdict.objectives
        is_within = all((values[name] or 0) <= cap for name, cap in self.caps.items())
        return values[self.objective] if verdict.is_feasible and is_within else None


@dataclass(frozen=True, kw_only=True)
class Proposal(Generic[P]):
    """Values are in the objective's integer steps: see `simfactory.analysis.metrics.objectives`."""

    plan: P | None
    value: int | None = None
    """What the method expects. The plant's replay must give exactly this."""
    verdict: Verdict | None = None
    """The replay of ``plan``, where the method has had to make it. It is not made again.
    Without a plan, it may be a run that came to a standstill, which shows who waits for what."""
    bound: int | None = None
    """No schedule within the caps is better. Equal to ``value``, it proves an optimum."""
    infeasible: str | None = None
    """Why no schedule exists, where the method has proved it."""
    algorithm: str | None = None
    """The method that did the work, where it is not the one that was asked for."""
    history: Sequence[Record] = ()
    """How the search went, in the scenario's units. Each row has ``seconds`` and ``best``."""
    statistics: Record = field(default_factory=dict)


LineRequest = Request[LinePlan]
"""Its ``bound`` is that of `line_bounds`, whose proofs of infeasibility have found nothing."""

LineProposal = Proposal[LinePlan]
"""Values are in the steps of `line_verdict`. Under the objective ``stations``, a plan
proposes its count by the highest station that it uses, and ``value`` is that count."""

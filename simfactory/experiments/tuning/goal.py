"""What makes a design good: targets to reach, and then an objective or the least cost."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from simfactory.experiments.comparing import ONLY_REPORTED, check_metric, default_objective
from simfactory.experiments.rounding import span_in_units
from simfactory.experiments.solving import check_objective
from simfactory.experiments.tuning.space import Plant
from simfactory.model.errors import InputError
from simfactory.model.indexing import shop_of
from simfactory.model.objective import Objectives, levels_of
from simfactory.model.scenario import Scenario
from simfactory.model.time import Clock

COST = "cost"
_HIGHER_IS_BETTER = ("throughput", "yield", "efficiency", "on_time_share")
_NOT_TIMES = (
    *_HIGHER_IS_BETTER,
    "tardy_jobs",
    "mean_wip",
    "wait_exceeded",
    "stations",
    "mean_backlog",
    "long_wait_share",
)


def sign(metric: str) -> int:
    """Return the factor that makes lower values of a metric the better ones."""
    return -1 if metric in _HIGHER_IS_BETTER else 1


class Target(NamedTuple):
    """A metric's mean must be this ``value``, or better."""

    metric: str
    value: float

    def shortfall(self, value: float) -> float:
        """Return by how much a value misses the target. It is negative for one that exceeds it."""
        return sign(self.metric) * (value - self.value)


class Goal(NamedTuple):
    metric: str
    """What decides among designs that reach the targets. For the least cost, among equals."""
    is_least_cost: bool
    targets: tuple[Target, ...]

    @property
    def metrics(self) -> list[str]:
        return list(dict.fromkeys([self.metric, *(target.metric for target in self.targets)]))


def goal_of(
    plant: Plant, objective: Objectives | None, target: Mapping[str, object], is_long: bool
) -> Goal:
    if not isinstance(target, Mapping):
        raise InputError(f"target is {target!r}; expected a mapping such as {{'throughput': 0.9}}")
    for metric in target:
        _metric(plant, "target", metric, is_long)
    targets = tuple(_target(plant, metric, value) for metric, value in target.items())
    if targets and objective in (None, COST):
        return Goal(targets[0].metric, True, targets)
    if objective == COST:
        raise InputError("the least cost needs a target, such as --target throughput=0.9")
    if objective is None:
        objective = default_objective(plant, is_long)
        if isinstance(plant, Scenario) and not is_long:
            objective = levels_of(objective)[0]
    return Goal(_metric(plant, "objective", objective, is_long), False, targets)


def _metric(plant: Plant, role: str, stated: Objectives, is_long: bool) -> str:
    may_be_sum = isinstance(plant, Scenario) and not is_long and role == "objective"
    if not may_be_sum or (isinstance(stated, str) and stated.isidentifier()):
        check_metric(role, stated, plant, is_long)
    if not isinstance(plant, Scenario) or is_long or stated in ONLY_REPORTED:
        return str(stated)
    first, *later = levels_of(stated)
    if later:
        raise InputError(f"tune takes one objective or a weighted sum; make {first} a --target")
    check_objective(shop_of(plant), first)
    return first


def _target(plant: Plant, metric: str, given: object) -> Target:
    clock = plant.clock if isinstance(plant, Scenario) else Clock(unit=plant.time_unit)
    try:
        if math.isfinite(value := _amount(metric, str(given).strip(), clock)):
            return Target(metric, value)
    except (ValueError, ZeroDivisionError):
        pass
    example = "900/day" if metric == "throughput" else "2h" * (metric not in _NOT_TIMES)
    allowed = f"a number, or one such as {example}" if example and plant.time_unit else "a number"
    raise InputError(f"the target for {metric} is {given!r}; expected {allowed}")


def _amount(metric: str, text: str, clock: Clock) -> float:
    """Read a number in the scenario's units, a time such as 2h, or a rate such as 900/day."""
    count, is_rate, period = text.partition("/")
    if is_rate and metric == "throughput":
        period = period.strip()
        return float(count) / span_in_units(period if period[:1].isdigit() else f"1{period}", clock)
    if text[-1:].isalpha() and metric not in _NOT_TIMES:
        return float(span_in_units(text, clock))
    return float(text)

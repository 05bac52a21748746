"""What a user can set in the tabu search."""

from dataclasses import dataclass

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    population_size: int = setting(
        30, "The most schedules in the population; a short run keeps fewer.", min=2, max=1000
    )
    patience: int | None = setting(
        None,
        "Iterations without gain that end a walk of the population; none suits them to the budget.",
        min=1,
    )

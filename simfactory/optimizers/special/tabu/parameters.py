"""What a user can set in the tabu search."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Parameters:
    population_size: int = field(
        default=30,
        metadata={
            "help": "The most schedules in the population; a short run keeps fewer.",
            "min": 2,
            "max": 1000,
        },
    )
    patience: int | None = field(
        default=None,
        metadata={
            "help": "Iterations without gain that end a walk of the population; none suits them"
            " to the budget.",
            "min": 1,
        },
    )

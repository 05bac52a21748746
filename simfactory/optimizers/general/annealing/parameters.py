"""What a user can set in the annealing."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Parameters:
    first_acceptance: float | None = field(
        default=None,
        metadata={
            "min": 1e-6,
            "max": 0.9,
            "help": "Share of worsening moves taken at first; none chooses by the budget.",
        },
    )
    last_acceptance: float = field(
        default=0.003,
        metadata={"min": 1e-6, "max": 0.9, "help": "Share of worsening moves taken at the end."},
    )
    window: int | None = field(
        default=None,
        metadata={"min": 8, "help": "Operations annealed at a time; none chooses by the shop."},
    )
    dispatch_share: float = field(
        default=0.3,
        metadata={"min": 0, "max": 1, "help": "Share of the budget for finding a start."},
    )

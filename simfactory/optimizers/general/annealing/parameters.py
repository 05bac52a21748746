"""What a user can set in the annealing."""

from dataclasses import dataclass

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    first_acceptance: float | None = setting(
        None,
        "Share of worsening moves taken at first; none chooses by the budget.",
        min=1e-6,
        max=0.9,
    )
    last_acceptance: float = setting(
        0.003, "Share of worsening moves taken at the end.", min=1e-6, max=0.9
    )
    window: int | None = setting(
        None, "Operations annealed at a time; none chooses by the shop.", min=8
    )
    dispatch_share: float = setting(0.3, "Share of the budget for finding a start.", min=0, max=1)

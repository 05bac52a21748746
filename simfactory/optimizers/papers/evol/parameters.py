"""What a user can set in EVOL. The help texts give the paper's symbols."""

from dataclasses import dataclass
from typing import Any

from simfactory.model.errors import InputError
from simfactory.optimizers.common.parameters import setting


def _probability(default: float, text: str) -> Any:
    return setting(default, text, min=0, max=1)


def _slope(default: float, text: str) -> Any:
    return setting(default, text, min=-1, max=1)


@dataclass(frozen=True, kw_only=True)
class Parameters:
    population_size: int = setting(50, "Orders in the population (M).", min=2, max=10_000)
    elite_size: int | None = setting(
        None,
        "The best orders, which LO improves and mutation spares (mu); none is a tenth of them.",
        min=1,
    )
    train_length: int = setting(500, "Iterations in a train (K).", min=1)
    pmx_probability: float = _probability(1 / 3, "First probability of PMX.")
    ox_probability: float = _probability(1 / 3, "First probability of OX. CX has the rest.")
    adaptation_rate: float = _probability(
        1.0, "How fast the crossover probabilities follow success (beta); 0 holds them still."
    )
    swap_probability: float = _probability(0.2, "Probability of mutation M1, a swap (a1).")
    swap_slope: float = _slope(0.0, "What each train adds to swap_probability (b1).")
    shift_probability: float = _probability(0.5, "Probability of mutation M2, a shift (a2).")
    shift_slope: float = _slope(0.0, "What each train adds to shift_probability (b2).")
    local_probability: float = _probability(0.002, "Probability of local optimization LO (a3).")
    local_slope: float = _slope(0.0, "What each train adds to local_probability (b3).")
    restart_after: int | None = setting(
        40, "Trains without progress before the population starts afresh; none for never.", min=1
    )
    start_from_rules: bool = setting(
        True, "Put the orders of a few priority rules into the first population."
    )

    def __post_init__(self) -> None:
        if self.elite_size is not None and self.elite_size >= self.population_size:
            raise InputError(
                f"parameter elite_size is {self.elite_size};"
                f" expected less than population_size, which is {self.population_size}"
            )
        if self.pmx_probability + self.ox_probability > 1 + 1e-9:
            raise InputError(
                f"parameters pmx_probability ({self.pmx_probability:g}) and ox_probability"
                f" ({self.ox_probability:g}) add up to"
                f" {self.pmx_probability + self.ox_probability:g}; expected at most 1"
            )

"""What a user can set in or-opt."""

from dataclasses import dataclass

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    neighbours: int = setting(10, "Promising successors kept for each job.", min=1, max=100)
    prove: bool = setting(True, "Spend part of the time on tighter bounds and a proof.")

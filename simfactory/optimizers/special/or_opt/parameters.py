"""What a user can set in or-opt."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Parameters:
    neighbours: int = field(
        default=10,
        metadata={"help": "Promising successors kept for each job.", "min": 1, "max": 100},
    )
    prove: bool = field(
        default=True, metadata={"help": "Spend part of the time on tighter bounds and a proof."}
    )

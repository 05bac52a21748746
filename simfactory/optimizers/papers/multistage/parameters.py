"""What a user can set in multistage programming."""

from dataclasses import dataclass

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    exhausting: bool = setting(True, "Drop states that lead to no feasible schedule.")
    domination: bool = setting(True, "Drop states that another of their stage outdoes.")
    fathoming: bool = setting(True, "Drop states that cannot beat the best schedule so far.")
    beam_width: int | None = setting(
        None, "Most states kept at a stage; none for all that fit.", min=1
    )
    memory_mb: int = setting(500, "Megabytes for the states.", min=1, max=100_000)
    start_from_rules: bool = setting(True, "Begin with the best schedule of the dispatching rules.")

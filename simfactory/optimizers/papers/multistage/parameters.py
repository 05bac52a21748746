"""What a user can set in multistage programming."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Parameters:
    exhausting: bool = field(
        default=True, metadata={"help": "Drop states that lead to no feasible schedule."}
    )
    domination: bool = field(
        default=True, metadata={"help": "Drop states that another of their stage outdoes."}
    )
    fathoming: bool = field(
        default=True, metadata={"help": "Drop states that cannot beat the best schedule so far."}
    )
    beam_width: int | None = field(
        default=None,
        metadata={
            "min": 1,
            "help": "Most states kept at a stage; none for all that fit.",
        },
    )
    memory_mb: int = field(
        default=500, metadata={"min": 1, "max": 100_000, "help": "Megabytes for the states."}
    )
    start_from_rules: bool = field(
        default=True, metadata={"help": "Begin with the best schedule of the dispatching rules."}
    )

"""What a user can set in the tree searches."""

from dataclasses import dataclass, field
from typing import Any, Literal

JobRule = Literal["spt", "edd", "release", "latest-start"]


def _switch(text: str, default: bool | None = True) -> Any:
    return field(default=default, metadata={"help": text})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    job_rule: JobRule | None = field(
        default=None, metadata={"help": "The heuristic's next job; none goes by the objective."}
    )
    branching: Literal["top", "low", "depth"] = field(
        default="top", metadata={"help": "LDS-top, LDS-low or LDS-depth."}
    )
    counting: Literal["binary", "non-binary"] = field(
        default="binary",
        metadata={"help": "Whether another job than the heuristic's counts 1, or its rank."},
    )
    max_discrepancies: int | None = field(
        default=None,
        metadata={"help": "The most discrepancies in a schedule; none for no limit.", "min": 0},
    )
    top_levels: int | None = field(
        default=None,
        metadata={
            "help": "Levels where cdds and hd-cdds deviate and mc-cds counts in binary;"
            " none is half of them.",
            "min": 0,
        },
    )
    deep_discrepancies: int = field(
        default=1, metadata={"help": "Discrepancies that hd-cdds allows at any level.", "min": 0}
    )
    machine_limit: bool = _switch("Try a job only on its first min(m, t + 1) machines.")
    lower_bound: bool = _switch("Cut by the one-machine bound, for objectives that are sums.")
    energetic_reasoning: bool = _switch("Cut by energy, for max_lateness and makespan.")
    global_dominance: bool | None = _switch(
        "Cut by the max-flow rule; none is on for branch-and-bound only.", default=None
    )
    front_dominance: bool = _switch("Local rule: two machines' last jobs gain by changing places.")
    shift_dominance: bool = _switch("Local rule: the last job fits into an earlier gap.")
    skip_duplicates: bool = _switch("Cut a list that gives the same schedule as another.")

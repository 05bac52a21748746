"""What a user can set in the tree searches."""

from dataclasses import dataclass
from typing import Literal

from simfactory.optimizers.common.parameters import setting

JobRule = Literal["spt", "edd", "release", "latest-start"]


@dataclass(frozen=True, kw_only=True)
class Parameters:
    job_rule: JobRule | None = setting(  # noqa: RUF009
        None, "The heuristic's next job; none goes by the objective."
    )
    branching: Literal["top", "low", "depth"] = setting("top", "LDS-top, LDS-low or LDS-depth.")
    counting: Literal["binary", "non-binary"] = setting(
        "binary", "Whether another job than the heuristic's counts 1, or its rank."
    )
    max_discrepancies: int | None = setting(
        None, "The most discrepancies in a schedule; none for no limit.", min=0
    )
    top_levels: int | None = setting(
        None,
        "Levels where cdds and hd-cdds deviate and mc-cds counts in binary; none is half of them.",
        min=0,
    )
    deep_discrepancies: int = setting(2, "Discrepancies that hd-cdds allows at any level.", min=0)
    machine_limit: bool = setting(True, "Try a job only on its first min(m, t + 1) machines.")
    lower_bound: bool = setting(True, "Cut by the one-machine bound, for objectives that are sums.")
    energetic_reasoning: bool = setting(True, "Cut by energy, for max_lateness and makespan.")
    global_dominance: bool | None = setting(
        None, "Cut by the max-flow rule; none is on for branch-and-bound only."
    )
    front_dominance: bool = setting(
        True, "Local rule: two machines' last jobs gain by changing places."
    )
    shift_dominance: bool = setting(True, "Local rule: the last job fits into an earlier gap.")
    skip_duplicates: bool = setting(True, "Cut a list that gives the same schedule as another.")

"""What a user can set in Kangaroo. The help texts give the paper's symbols."""

from dataclasses import dataclass
from typing import Literal

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    patience: int = setting(
        2,
        "A jump follows patience * floor(tasks / stations) iterations without progress (a).",
        min=1,
        max=10**9,
    )
    descent: Literal["all", "most_loaded"] | None = setting(
        None,
        "Whose tasks a descent shifts: all stations' (first variant) or the most_loaded ones'"
        " (second). By default most_loaded, and all for an objective function.",
    )
    start: Literal["greedy", "random"] = setting(
        "greedy", "The first partition: greedy, by positional weight, or random."
    )
    return_after: int | None = setting(
        3,
        "Jumps after which most excursions return to the best partition; none for never.",
        min=1,
        max=10**9,
    )
    worker_order: Literal["search", "listed"] = setting(
        "search", "Whether to search for the workers' stations, or keep the order listed."
    )
    target: float | None = setting(None, "Stop at this value of the objective, or below.")

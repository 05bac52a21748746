"""What a user can set in Kangaroo. The help texts give the paper's symbols."""

from dataclasses import dataclass, field
from typing import Any, Literal


def _described(default: object, meaning: str, **limits: float) -> Any:
    return field(default=default, metadata={"help": meaning, **limits})


@dataclass(frozen=True, kw_only=True)
class Parameters:
    patience: int = _described(
        2,
        "A jump follows patience * floor(tasks / stations) iterations without progress (a).",
        min=1,
        max=10**9,
    )
    descent: Literal["all", "most_loaded"] | None = _described(
        None,
        "Whose tasks a descent shifts: all stations' (first variant) or the most_loaded ones'"
        " (second). By default most_loaded, and all for an objective function.",
    )
    start: Literal["greedy", "random"] = _described(
        "greedy", "The first partition: greedy, by positional weight, or random."
    )
    return_after: int | None = _described(
        3,
        "Jumps after which most excursions return to the best partition; none for never.",
        min=1,
        max=10**9,
    )
    worker_order: Literal["search", "listed"] = _described(
        "search", "Whether to search for the workers' stations, or keep the order listed."
    )
    target: float | None = _described(None, "Stop at this value of the objective, or below.")

"""What a user can set in the iterated greedy search."""

from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Parameters:
    removed_jobs: int | None = field(
        default=None,
        metadata={
            "help": "Jobs that an iteration takes out and puts back; none suits it to the line.",
            "min": 1,
        },
    )
    temperature: float = field(
        default=1.0,
        metadata={
            "help": "How readily a worse order is accepted, as a multiple of the usual; 0 never.",
            "min": 0,
            "max": 1000,
        },
    )
    beam_share: float | None = field(
        default=None,
        metadata={
            "help": "The most of the budget for the beam search; none suits it to the objective.",
            "min": 0,
            "max": 1,
        },
    )
    graph_share: float | None = field(
        default=None,
        metadata={
            "help": "The share of the budget for a hybrid line's graph; none suits it to the line.",
            "min": 0,
            "max": 1,
        },
    )

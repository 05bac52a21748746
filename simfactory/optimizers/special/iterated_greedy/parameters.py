"""What a user can set in the iterated greedy search."""

from dataclasses import dataclass

from simfactory.optimizers.common.parameters import setting


@dataclass(frozen=True, kw_only=True)
class Parameters:
    removed_jobs: int | None = setting(
        None, "Jobs that an iteration takes out and puts back; none suits it to the line.", min=1
    )
    temperature: float = setting(
        1.0,
        "How readily a worse order is accepted, as a multiple of the usual; 0 never.",
        min=0,
        max=1000,
    )
    beam_share: float | None = setting(
        None,
        "The most of the budget for the beam search; none suits it to the objective.",
        min=0,
        max=1,
    )
    graph_share: float | None = setting(
        None,
        "The share of the budget for a hybrid line's graph; none suits it to the line.",
        min=0,
        max=1,
    )

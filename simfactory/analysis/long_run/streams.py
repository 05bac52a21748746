"""The figures of each stream in a run that goes on until all its work is done."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from simfactory.analysis.metrics.tally import Runs, Tallier, Tally
from simfactory.model.scenario import Scenario
from simfactory.model.shop import NEVER, NOTHING, Shop
from simfactory.model.trace import Ints


class StreamTallier(Tallier):
    """Also keeps each job's sums after the warm-up."""

    def tally(self, runs: Runs) -> Tally:
        tally = super().tally(runs)
        tally.job_sums |= self.after_warm_up(runs)
        return tally

    def after_warm_up(self, runs: Runs) -> dict[str, Ints]:
        """A job that is never finished counts as late."""
        completion = self._within_hours(runs).completion
        is_counted = completion > (self._warm_up or NOTHING)
        is_dated = (self._promise != NEVER) & (self._promise != self._end_of_time)
        is_judged = is_dated & (is_counted | (completion == NOTHING))
        is_on_time = is_dated & is_counted & (completion - runs.due_drift <= self._promise)
        return {
            "counted": is_counted.sum(axis=0),
            "counted_flow": (completion - runs.release).sum(axis=0, where=is_counted),
            "counted_dated": is_judged.sum(axis=0),
            "counted_on_time": is_on_time.sum(axis=0),
        }


def stream_rows(
    scenario: Scenario, shop: Shop, job_sums: Mapping[str, Ints], runs: int
) -> list[dict[str, Any]]:
    """Return a row for each job with copies. ``completed`` is the mean of the runs."""
    streams = [job for job in scenario.jobs if job.copies > 1]
    places = {job.id: k for k, job in enumerate(shop.jobs)} if streams else {}
    rows = []
    for stream in streams:
        # A schedule may have done some of the copies before time 0.
        own = np.array([places[name] for name in stream.copy_ids() if name in places], np.int64)
        completed, flow, dated, on_time = (
            float(job_sums[f"counted{name}"][own].sum(dtype=float))
            for name in ("", "_flow", "_dated", "_on_time")
        )
        units = flow / shop.clock.ticks_per_unit
        rows.append(
            {
                "id": stream.id,
                "completed": int(completed) if runs == 1 else completed / runs,
                "mean_flow_time": units / completed if completed else None,
                "on_time_share": on_time / dated if dated else None,
            }
        )
    return rows

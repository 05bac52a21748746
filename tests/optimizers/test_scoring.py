import numpy as np

from simfactory.analysis.metrics.objectives import completions
from simfactory.compiled.kernels import kernel
from simfactory.model.arrays import arrays_of
from simfactory.model.indexing import shop_of
from simfactory.model.objective import ALL_OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.scoring import criteria_of, score
from simfactory.optimizers.general.dispatching import dispatch
from tests.random_shops import random_scenario

SUM = "0.25*total_tardiness + 3*total_setup + total_earliness + 1.5*tardy_jobs"


@kernel
def scored(criteria, jobs, ends, setup):
    return score(criteria, jobs, ends, setup)


def test_sums_and_caps_are_scored_as_the_judge_counts_them():
    checked = 0
    for seed in range(40):
        shop = shop_of(random_scenario(seed))
        verdict, _ = dispatch(shop, "fifo")
        values = verdict.objectives
        if not verdict.is_feasible or values["max_lateness"] is None:
            continue
        run = arrays_of(shop).jobs, np.array(completions(verdict.trace)), values["total_setup"]
        for objective in (*ALL_OBJECTIVES, SUM):
            caps = {"makespan": values["makespan"] - 2, SUM: values[SUM]}
            request = Request(objective=objective, caps=caps, budget=Budget())
            assert scored(criteria_of(shop, request), *run) == (2, values[objective])
            assert request.value_of(verdict) is None
        checked += 1
    assert checked > 10

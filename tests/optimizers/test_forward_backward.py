import random
from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.objective import OBJECTIVES
from simfactory.optimizers.common.budget import Budget
from simfactory.optimizers.common.contract import Request
from simfactory.optimizers.common.replay import verdict_on
from simfactory.optimizers.general import annealing
from simfactory.optimizers.special import forward_backward, tabu
from simfactory.optimizers.special.forward_backward.relaxation import without_crews
from tests.random_shops import FEATURES, random_scenario

REFUSED = ("stores", "swap", "no_wait", "any_order", "distinct", "same_order")
TAKEN = [name for name in FEATURES if name not in REFUSED]


def proposal(shop, objective, iterations, **options):
    request = Request(objective=objective, budget=Budget(iterations=iterations), **options)
    return forward_backward.solve(shop, request)


def random_shops(count):
    for seed in range(count):
        rng = random.Random(seed)
        features = [rng.choice(["crews", "large_crews"]), *rng.sample(TAKEN, rng.randint(0, 12))]
        scenario = random_scenario(seed, features, jobs=8, machines=4)
        jobs = [replace(job, exclusive=(), synchronized=()) for job in scenario.jobs]
        yield seed, shop_of(replace(scenario, jobs=jobs))


def test_the_plant_runs_every_plan_as_it_was_timed():
    for seed, shop in random_shops(150):
        objective = OBJECTIVES[seed % 6]
        ours = proposal(shop, objective, 1 + seed % 40, seed=seed, workers=1 + seed % 2)
        verdict = verdict_on(shop, ours.plan)
        assert (verdict.findings, verdict.objectives[objective]) == ([], ours.value), seed
        assert verdict.trace.start.tolist() == ours.plan.start, seed


def test_it_keeps_close_to_the_proved_optimum_of_small_shops():
    reached = []
    for seed in range(12):
        scenario = random_scenario(seed, ["large_crews", "alternatives", "job_precedence"])
        options = {"objective": OBJECTIVES[seed % 5], "workers": 1, "progress": False}
        proved = sf.solve(scenario, algorithm="cp-sat", **options)
        ours = sf.solve(scenario, algorithm="forward-backward", iterations=2000, **options)
        assert proved.status == "optimal"
        reached.append(ours.objective.value == proved.objective.value)
    assert sum(reached) >= 11


def project(seed, activities=40, unit=1):
    """Return jobs of one operation on machines of their own, which compete only for crews."""
    rng = random.Random(seed)
    jobs = []
    for k in range(activities):
        needs = {crew: rng.randint(1, 8) for crew in "xyz"}
        step = sf.Operation("a", {f"M{k}": unit * rng.randint(1, 9)}, crews=needs)
        after = [f"J{other}" for other in range(k) if rng.random() < 0.03]
        jobs.append(sf.Job(f"J{k}", [step], after=after, due=unit * rng.randint(10, 60)))
    crews = [sf.Crew(crew, size=17) for crew in "xyz"]
    return sf.Scenario([f"M{k}" for k in range(activities)], jobs, crews=crews)


def test_it_beats_annealing_on_projects_and_auto_uses_it():
    shops = [shop_of(project(seed)) for seed in range(3)]
    request = Request(objective="makespan", budget=Budget(iterations=3000))
    ours = sum(proposal(shop, "makespan", 1000).value for shop in shops)
    assert ours < sum(annealing.solve(shop, request).value for shop in shops)
    result = sf.solve(project(0, 240), iterations=100, workers=1, progress=False)
    assert result.algorithm == "forward-backward"


def test_a_horizon_of_many_billion_ticks_is_no_obstacle():
    shop = shop_of(project(1, unit=10**9 + 7))
    first, later = (proposal(shop, "makespan", iterations) for iterations in (1, 300))
    assert verdict_on(shop, later.plan).objectives["makespan"] == later.value < first.value


def test_with_crews_to_spare_it_does_as_well_as_the_tabu_search():
    rng, machines = random.Random(0), [f"M{k}" for k in range(8)]

    def route():
        visits = rng.sample(machines, 8)
        return [sf.Operation(m, {m: rng.randint(1, 99)}, crews={"x": 1}) for m in visits]

    jobs = [sf.Job(f"J{k}", route()) for k in range(10)]
    shop = shop_of(sf.Scenario(machines, jobs, crews=[sf.Crew("x", size=8)]))
    request = Request(objective="makespan", budget=Budget(iterations=200))
    alone = tabu.solve(without_crews(shop, request), request)
    assert proposal(shop, "makespan", 200).value <= alone.value
    short = shop_of(sf.Scenario(machines, jobs, crews=[sf.Crew("x", size=3)]))
    assert without_crews(short, request) is None


def test_crews_that_fill_several_words_are_all_respected():
    crews = [sf.Crew(f"C{k}", size=2**28 + k) for k in range(5)]
    steps = [
        sf.Operation("a", {f"M{k}": 1}, crews={f"C{k}": 2**28, f"C{(k + 1) % 5}": 2**28})
        for k in range(5)
    ]
    jobs = [sf.Job(f"J{k}", [step]) for k, step in enumerate(steps)]
    shop = shop_of(sf.Scenario([f"M{k}" for k in range(5)], jobs, crews=crews))
    ours = proposal(shop, "makespan", 20)
    assert (ours.value, verdict_on(shop, ours.plan).findings) == (3, [])


def test_the_same_seed_workers_and_iterations_give_the_same_plan():
    shop = shop_of(project(2))
    one, same, other = (proposal(shop, "makespan", 200, seed=s, workers=2) for s in (1, 1, 2))
    assert one.plan.start == same.plan.start != other.plan.start


def test_it_starts_from_the_incumbent_and_stops_at_the_bound():
    shop = shop_of(project(3))
    good = proposal(shop, "makespan", 3000)
    assert proposal(shop, "makespan", 1).value > good.value
    again = proposal(shop, "makespan", 10**9, incumbent=good.plan, bound=good.value)
    assert (again.value, again.statistics["iterations"]) == (good.value, 0)


def test_it_meets_deadlines_and_caps_before_the_objective():
    scenario = project(5)
    shop = shop_of(scenario)
    free = verdict_on(shop, proposal(shop, "total_completion", 1000).plan)
    cap = proposal(shop, "makespan", 3000).value + 2
    assert free.objectives["makespan"] > cap
    capped = proposal(shop, "total_completion", 3000, caps={"makespan": cap})
    assert verdict_on(shop, capped.plan).objectives["makespan"] <= cap
    for deadline, is_met in ((cap, True), (20, False)):
        jobs = [replace(job, deadline=deadline) for job in scenario.jobs]
        tight = shop_of(replace(scenario, jobs=jobs))
        ours = proposal(tight, "total_completion", 3000)
        assert (ours.value is not None) == verdict_on(tight, ours.plan).is_feasible == is_met


@pytest.mark.parametrize(
    ("feature", "words"), [("stores", "finite stores"), ("no_wait", "no-wait")]
)
def test_it_refuses_what_it_cannot_honour(feature, words):
    scenario = random_scenario(1, ["crews", feature], jobs=8)
    with pytest.raises(sf.UnsupportedError, match=words):
        sf.solve(scenario, algorithm="forward-backward", iterations=1)

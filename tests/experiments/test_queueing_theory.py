"""The plant against closed formulas, and against Ciw, an independent simulator."""

import math

import ciw
import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.metrics.estimates import estimate, wilson_interval


def exponential(mean):
    return sf.Distribution("exponential", mean=mean)


def replicated(scenario, replications, **options):
    return sf.simulate(scenario, replications=replications, workers=1, **options)


def assert_near(result, metric, expected):
    """The truth is within twice the interval's reach, and the interval is narrow enough to tell."""
    low, high = result.intervals[metric]
    assert result.metrics[metric] == pytest.approx(expected, abs=high - low)
    assert high - low < 0.2 * expected


def queue(servers, arrival_gap, service):
    plant = [sf.Machine(f"M{k}", group="servers") for k in range(servers)]
    step = sf.Operation("serve", {"servers": exponential(service)})
    return sf.Scenario(
        plant, [sf.Job("C", [step], copies=4000, interarrival=exponential(arrival_gap))]
    )


def test_one_server():
    result = replicated(queue(1, arrival_gap=1, service=0.6), 12, warm_up=100)
    assert_near(result, "mean_flow_time", 1 / (1 / 0.6 - 1))
    assert_near(result, "mean_waiting", 0.6 / (1 / 0.6 - 1))
    assert_near(result, "throughput", 1)
    assert_near(result, "mean_wip", 0.6)


def test_three_servers():
    load, servers = 2, 3
    all_busy = load**servers / math.factorial(servers) / (1 - load / servers)
    erlang_c = all_busy / (all_busy + sum(load**k / math.factorial(k) for k in range(servers)))
    result = replicated(queue(servers, arrival_gap=1, service=2), 24, warm_up=100)
    assert_near(result, "mean_waiting", erlang_c / (servers / 2 - 1))


@pytest.mark.parametrize("places", [0, 2])
def test_two_machines_with_a_store_between(places):
    plant = [sf.Machine("A", output_store=0), sf.Machine("B", input_store=places)]
    steps = [sf.Operation(name, {name: exponential(1)}) for name in "AB"]
    result = replicated(sf.Scenario(plant, [sf.Job("P", steps, copies=2000)]), 10, warm_up=50)
    assert_near(result, "throughput", (places + 2) / (places + 3))


@pytest.mark.parametrize("clock", ["working", "elapsed"])
def test_availability(clock):
    failures = sf.Failures(uptime=exponential(40), repair=exponential(10), clock=clock)
    jobs = [sf.Job("P", [sf.Operation("a", {"A": 50})], copies=200)]
    result = replicated(sf.Scenario([sf.Machine("A", failures=failures)], jobs), 20)
    assert_near(result, "makespan", 200 * 50 * (40 + 10) / 40)
    assert result.machines.down_share[0] == pytest.approx(0.2, abs=0.01)


def test_a_blocking_network_agrees_with_ciw_customer_by_customer():
    """Both get the same times, so every departure must be the same."""
    rng, count = np.random.default_rng(0), 400
    gaps, *services = rng.exponential([[1.0], [0.7], [0.8], [0.75]], (4, count)).round(6) + 1e-6
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Sequential([*gaps, math.inf]), None, None],
        service_distributions=[ciw.dists.Sequential(list(times)) for times in services],
        routing=[[0.0, 1.0, 0.0], [0.0, 0.0, 1.0], [0.0, 0.0, 0.0]],
        number_of_servers=[1, 1, 1],
        queue_capacities=[math.inf, 1, 0],
    )
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(count, method="Finish")
    theirs = {(r.id_number - 1, r.node - 1): r.exit_date for r in simulation.get_all_records()}

    plant = [sf.Machine(m, input_store=n, output_store=0) for m, n in enumerate([None, 1, 0])]
    jobs = [
        sf.Job(k, [sf.Operation(m, {m: round(services[m][k], 6)}) for m in range(3)], release=at)
        for k, at in enumerate(gaps.cumsum().round(6))
    ]
    trace = sf.simulate(sf.Scenario(plant, jobs)).trace
    assert (trace.departure > trace.finish).sum() > count / 4
    ours = {(int(r.job), int(r.machine)): r.departure for r in trace.itertuples()}
    assert ours == pytest.approx(theirs)


def test_intervals_cover_the_truth_95_times_in_100():
    steps = [sf.Operation(k, {"A": sf.Distribution("uniform", low=0, high=2)}) for k in "ab"]
    scenario = sf.Scenario(["A"], [sf.Job("J1", steps, due=3)])
    schedule = sf.Schedule([("J1", "a", "A"), ("J1", "b", "A")])
    result = sf.simulate(scenario, schedule, replications=60_000, evaluator="kernel")
    studies = result.samples.makespan.to_numpy().reshape(2000, 30)
    intervals = [estimate(study).interval for study in studies]
    assert np.mean([low <= 2 <= high for low, high in intervals]) == pytest.approx(0.95, abs=0.015)
    # The sum of two such times is above 3 in one case of eight.
    low, high = wilson_interval((studies <= 3).sum(axis=1), 30)
    assert np.mean((low <= 7 / 8) & (high >= 7 / 8)) == pytest.approx(0.95, abs=0.025)

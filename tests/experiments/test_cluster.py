"""Against a real Dask scheduler and worker processes on the loopback address."""

import os
import socket

import pytest
from distributed import LocalCluster

import simfactory as sf
from simfactory.experiments import cluster as cluster_module
from tests.random_shops import random_scenario, with_randomness

SCENARIO = with_randomness(random_scenario(1, ["setups", "alternatives"], jobs=30), 1)
LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
}


@pytest.fixture(scope="module")
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOCAL) as started:
        yield started


def test_a_cluster_gives_the_local_results(cluster):
    options = {"replications": 20, "sweep": {"machines.M1.copies": [1, 2]}}
    remote = sf.compare(SCENARIO, [lambda c: -c.time], cluster=cluster.scheduler_address, **options)
    assert remote.equals(sf.compare(SCENARIO, [lambda c: -c.time], workers=1, **options))


def test_a_long_run_gives_the_local_results(cluster):
    options = {"until": 40, "warm_up": "auto", "replications": 6}
    remote = sf.simulate(SCENARIO, cluster=cluster.scheduler_address, **options)
    assert remote.to_json() == sf.simulate(SCENARIO, workers=1, **options).to_json()


def test_processes_run_on_a_cluster_and_their_errors_come_back(cluster):
    def stops(env, plant):
        plant.record("length", length := plant.random("stop").uniform(0, 50))
        yield plant.stop("M1", length)

    def faulty(env, plant):
        if os.getpid() != here:
            raise TimeoutError("the user's own")
        yield env.timeout(1)

    here, options = os.getpid(), {"replications": 4, "cluster": cluster.scheduler_address}
    remote = sf.simulate(SCENARIO, processes=[stops], **options)
    assert remote.to_json() == sf.simulate(SCENARIO, processes=[stops], replications=4).to_json()
    with pytest.raises(TimeoutError, match="the user's own"):
        sf.simulate(SCENARIO, processes=[faulty], **options)


def test_a_cluster_tunes_to_the_local_design(cluster):
    options = {"replications": 4, "choose": {"machines.M1.copies": [1, 2]}}
    remote = sf.tune(SCENARIO, lambda c: -c.time, cluster=cluster.scheduler_address, **options)
    assert remote.to_json() == sf.tune(SCENARIO, lambda c: -c.time, workers=1, **options).to_json()


def test_results_are_the_same_when_a_worker_is_killed_mid_run(cluster):
    victims = []

    def kill_one(progress):
        if not victims:
            victims.append((progress.share, next(iter(cluster.workers.values())).process.process))
            victims[0][1]._process.kill()

    address = cluster.scheduler_address
    remote = sf.simulate(SCENARIO, replications=240, cluster=address, progress=kill_one)
    ((share, victim),) = victims
    assert share < 0.1
    assert not victim.is_alive()
    assert remote.to_json() == sf.simulate(SCENARIO, replications=240, workers=1).to_json()


def test_an_unreachable_cluster_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(sf.InputError, match=f"cannot reach a Dask scheduler at {address}"):
            sf.simulate(SCENARIO, replications=5, cluster=address)


def test_a_cluster_without_workers_is_a_clear_error(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 2)
    with LocalCluster(n_workers=0, **LOCAL) as empty, pytest.raises(sf.InputError) as error:
        sf.simulate(SCENARIO, replications=5, cluster=empty.scheduler_address)
    assert "has no workers" in str(error.value)

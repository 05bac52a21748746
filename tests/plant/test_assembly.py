"""Lines in the plant, against their recurrences and queueing theory."""

import random

import pytest

import simfactory as sf

EXPONENTIAL = {"distribution": "exponential", "mean": 1}


def run(times, stations=None, units=3, seed=0, **settings):
    """Simulate a line with one task at each station; a time of None leaves a station empty."""
    tasks = [sf.Task(f"T{k}", time) for k, time in enumerate(times) if time is not None]
    line = sf.AssemblyLine(stations or len(times), tasks, **settings)
    rows = {task.id: line.stations[int(task.id[1:])].id for task in tasks}
    return sf.simulate(line, sf.Assignment(rows), units=units, seed=seed)


def rows(result):
    return list(result.trace.itertuples(index=False, name=None))


def test_without_a_store_a_finished_unit_blocks_its_station():
    result = run([1, 3], ["A", sf.Station("B", store=0)])
    assert sorted(rows(result)) == [
        # unit, task, station, arrival, start, finish, departure
        (1, "T0", "A", 0, 0, 1, 1),
        (1, "T1", "B", 1, 1, 4, 4),
        (2, "T0", "A", 1, 1, 2, 4),
        (2, "T1", "B", 4, 4, 7, 7),
        (3, "T0", "A", 4, 4, 5, 7),
        (3, "T1", "B", 7, 7, 10, 10),
    ]
    assert result.stations["blocked_share"].tolist() == [0.4, 0]


def test_a_paced_line_moves_all_units_at_the_beat():
    result = run([1, None, 3], units=2, paced=True, cycle_time=4)
    assert rows(result) == [
        (1, "T0", "S1", 0, 0, 1, 4),
        (2, "T0", "S1", 4, 4, 5, 8),
        (1, "T2", "S3", 8, 8, 11, 12),
        (2, "T2", "S3", 12, 12, 15, 16),
    ]
    assert (result.metrics["cycle_time"], result.metrics["max_load"]) == (4, 3)


def test_stores_fill_before_the_slow_station():
    result = run([1, 5], ["A", sf.Station("B", store=2)], units=6)
    assert result.stores.groupby("station")["level"].max().to_dict() == {"A": 0, "B": 2}


@pytest.mark.parametrize("seed", range(12))
def test_departures_follow_the_recurrence_of_a_line_with_blocking(seed):
    rng = random.Random(seed)
    stores = [rng.choice([0, 0, 1, 2, None]) for _ in range(4)]
    stations = [sf.Station(f"S{k}", store=store) for k, store in enumerate(stores)]
    trace = run([EXPONENTIAL] * 4, stations, units=30, seed=seed).trace
    left = {}
    for row in trace.sort_values(["unit", "station"]).itertuples():
        unit, k = row.unit, int(row.station[1])
        done = max(left.get((unit, k - 1), 0), left.get((unit - 1, k), 0)) + row.finish - row.start
        is_limited = k < 3 and stores[k + 1] is not None
        room = left.get((unit - stores[k + 1] - 1, k + 1), 0) if is_limited else 0
        left[unit, k] = max(done, room)
        assert row.departure == pytest.approx(left[unit, k], abs=1e-7)


def test_two_exponential_stations_match_theory():
    # With N places between them they make (N + 2) / (N + 3) units per unit of time.
    stored = run([EXPONENTIAL] * 2, ["A", sf.Station("B", store=2)], units=5000)
    assert stored.metrics["cycle_time"] == pytest.approx(5 / 4, rel=0.03)
    # The larger of two has the mean 1.5, and waiting for a beat of 1 adds the rest.
    paced = run([EXPONENTIAL] * 2, units=5000, paced=True)
    assert paced.metrics["cycle_time"] == pytest.approx(1.668, rel=0.03)


@pytest.mark.parametrize("paced", [False, True])
def test_repairs_slow_the_line_but_are_no_load(paced):
    failing = sf.Station("A", failures=sf.Failures(uptime=25, repair=10))
    result = run([10, 4], [failing, "B"], units=501, paced=paced)
    assert result.metrics["cycle_time"] == pytest.approx(14, abs=0.03)
    assert result.stations["load"].tolist() == [10, 4]
    assert result.stations["down_share"][0] == pytest.approx(4 / 14, abs=0.003)


def test_a_task_meets_the_same_draws_at_any_station_paced_or_not():
    def draws(places, seed=4, **settings):
        line = sf.AssemblyLine(2, [sf.Task(name, EXPONENTIAL) for name in "abc"], **settings)
        assignment = sf.Assignment(dict(zip("abc", places, strict=True)))
        trace = sf.simulate(line, assignment, units=5, seed=seed).trace.sort_values(
            ["unit", "task"]
        )
        return (trace["finish"] - trace["start"]).round(6).tolist()

    first = draws(["S1", "S1", "S2"])
    assert first == draws(["S2", "S1", "S1"], paced=True) != draws(["S1", "S1", "S2"], seed=5)
    assert len(set(first)) == 15

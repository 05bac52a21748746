"""Whatever schedule we write reads back, over units, dates, decimals and time zones."""

import random
from datetime import datetime
from fractions import Fraction

import pandas as pd
import pytest

import simfactory as sf
from simfactory.formats.tables.schedules import read_schedule
from simfactory.model.time import UNIT_SECONDS

SHIFTS = [sf.Shift("mon-sun", "00:00", "10:00"), sf.Shift("mon-sun", "10:20", "23:10:30")]


def random_plant(rng):
    unit = rng.choice(list(UNIT_SECONDS))
    # The clocks go back at 03:00 on this night.
    start = rng.choice([None, *[datetime(2027, 10, 31, 1, rng.randrange(60), 7)] * 3])
    has_shifts = start and rng.random() < 0.7

    def time():
        length = Fraction(rng.randint(300, 9000), UNIT_SECONDS[unit])
        return rng.choice([length, round(length, 4), round(length, 6)]) or length

    def order(number):
        lots = ({"setup": time() * rng.randint(0, 1), "per_unit": time()} for _ in range(3))
        steps = [sf.Operation(f"o{k}", {rng.choice("MN"): lot}) for k, lot in enumerate(lots)]
        return sf.Job(f"00{number}", steps, quantity=rng.choice([1, 2, 1.5]))

    calendar = "days" if has_shifts else None
    return sf.Scenario(
        [
            sf.Machine("M", copies=2, calendar=calendar, efficiency=rng.choice([1, 0.85])),
            sf.Machine("N", efficiency=rng.choice([1, 0.9]), setup_crews={"fitter": 1}),
        ],
        [order(number) for number in range(4)],
        time_unit=unit,
        start=start,
        time_zone=rng.choice([None, "Europe/Berlin", "Europe/Berlin"]) if start else None,
        calendars=[sf.Calendar("days", SHIFTS)] if has_shifts else [],
        crews=[sf.Crew("fitter")],
    )


def check_plant(seed, folder):
    rng = random.Random(seed)
    scenario = random_plant(rng)
    result = sf.solve(scenario, algorithm="edd", progress=False)
    if seed % 2:
        now = Fraction(rng.randint(1, 9000), UNIT_SECONDS[scenario.time_unit])
        events = {"down": {"M#2": now * 2}, "late": {("003", "o2"): now}}
        result = sf.reschedule(scenario, result.schedule, now=now, iterations=20, **events)
    result.save(folder)
    result.to_excel(folder / "result.xlsx")
    if seed % 2:
        scenario = sf.load(folder / "rescheduled.yaml")
        assert scenario == result.scenario, seed
    for name in ("saved.csv", "saved.xlsx"):
        sf.save(result.schedule, folder / name)
    exact = [folder / name for name in ("schedule.csv", "saved.csv", "saved.xlsx")]
    for source in (*exact, result.schedule.to_frame()):
        assert read_schedule(source, scenario) == result.schedule, (seed, source)
    written = pd.read_csv(folder / "schedule.csv", dtype={"job": str})
    dates_only = written.drop(columns=["start", "end", "setup_start"], errors="ignore")
    for source in (folder / "result.xlsx", written, *[dates_only] * bool(scenario.start)):
        again = sf.validate(scenario, source)
        assert again.feasible, (seed, again.violations)
        apart = abs(again.metrics["makespan"] - result.metrics["makespan"])
        assert apart * UNIT_SECONDS[scenario.time_unit] < (2 if source is dates_only else 1e-3), (
            seed
        )


@pytest.mark.parametrize("seed", range(24))
def test_every_file_that_holds_a_schedule_reads_back(seed, tmp_path):
    check_plant(seed, tmp_path)

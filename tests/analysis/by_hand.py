"""Traces that are written down and not simulated, so that they can hold any row, or any fault."""

from dataclasses import replace

import numpy as np

import simfactory as sf
from simfactory.model.indexing import shop_of
from simfactory.model.trace import Trace
from tests.shorthand import job

_BLANK = {"attempt": 0, "quantity": 1.0, "setup_start": -1, "setup_end": -1, "setup_work": 0}
_BLANK |= {"good": 1.0, "is_void": False, "staffing": -1}


def row(start, finish, **columns):
    """Unless told otherwise, the part comes at its start and goes at its finish."""
    loaded, departure = columns.get("loaded", start), columns.get("departure", finish)
    stay = {"arrival": loaded, "loaded": loaded, "departure": departure, "cleared": departure}
    return _BLANK | {"start": start, "finish": finish} | stay | columns


def setup(begin, end):
    return {"setup_start": begin, "setup_end": end, "setup_work": end - begin}


def trace_of(scenario, *rows, **fields):
    shop = shop_of(scenario)
    rows = [{"operation": k, "batch": k} | each for k, each in enumerate(rows)]
    rows = [{"machine": min(shop.operations[r["operation"]].times)} | r for r in rows]
    columns = {name: np.array([each[name] for each in rows]) for name in rows[0]}
    order = np.argsort(columns["start"], kind="stable")
    blank = {"unblocked_by": {}, "breakdowns": [], "waits": {}, "is_sampled": True}
    blank |= {"maintenance": [], "stretches": []}
    return Trace(
        shop=shop,
        order=order[columns["start"][order] >= 0],
        end=int(columns["finish"].max()),
        **columns | blank | fields,
    )


def changed(trace, position, **columns):
    """Return the trace with other values in one row."""
    copies = {name: getattr(trace, name).copy() for name in columns}
    for name, value in columns.items():
        copies[name][position] = value
    return replace(trace, **copies)


J1_A, J1_B, J1_C, J2_A, J2_B, J2_C, J2_A_AGAIN, J1_C_AGAIN = range(8)


def oven_and_rework(**oven):
    """J2 is done twice on A, and the oven waits for it to bake both jobs from 5 to 10.

    C takes J1 first, so J2 blocks the oven until 13. J1 then waits in C's output store, and is
    done on C again after J2.
    """
    plant = [
        sf.Machine("A"),
        sf.Machine("oven", output_store=0, initial_family="cold", default_setup=1, **oven),
        sf.Machine("C", input_store=0, output_store=1),
    ]
    jobs = [job("J1", "A:2 oven:4 C:3", due=15), job("J2", "A:1 oven:5 C:1", due=15)]
    return trace_of(
        sf.Scenario(plant, jobs),
        row(0, 2),
        row(5, 10, arrival=2, **setup(0, 1)),
        row(10, 13, cleared=14),
        row(2, 3),
        row(5, 10, batch=J1_B, departure=13),
        row(13, 14),
        row(3, 5, operation=J2_A, attempt=1),
        row(14, 16, operation=J1_C, attempt=1),
        unblocked_by={J2_B: J2_C},
    )

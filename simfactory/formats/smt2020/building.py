"""Puts a fab's tools, routes, release streams and first lots together as a scenario."""

from datetime import datetime
from typing import Any

from simfactory.formats.smt2020.files import Folder, Row, by_name
from simfactory.formats.smt2020.routes import note_setups, product_of
from simfactory.formats.smt2020.tools import machines_of, tool_groups, transport_of
from simfactory.model.errors import InputError, KeyPath, Problem
from simfactory.model.scenario import Job, Scenario, WorkInProgress


def scenario_of(folder: Folder) -> Scenario:
    tools = tool_groups(folder)
    parts = by_name(folder.rows("part.txt", required=True), "PART")
    routes = _routes(folder, parts)
    for rows in routes.values():
        note_setups(rows, tools)
    products = [product_of(name, rows, tools) for name, rows in routes.items()]
    machines, transport = list(machines_of(folder, tools)), list(transport_of(folder, tools))

    orders, lots = folder.rows("order.txt", required=True), folder.rows("WIP.txt")
    start = min(row.date("START") for row in by_name((*orders, *lots), "LOT").values())
    steps = {name: by_name(rows, "STEP") for name, rows in routes.items()}
    jobs = [_job(row, parts, start, **_stream(row)) for row in orders]
    for row in lots:
        step = row.look_up("CURSTEP", steps[row.look_up("PART", parts).get("ROUTE")])
        jobs.append(_job(row, parts, start, at=WorkInProgress(step.get("STEP"))))
    folder.check_all_read()
    try:
        return Scenario(
            machines,
            jobs,
            name=folder.source.path.resolve().name,
            time_unit="minutes",
            start=start,
            products=products,
            transport=transport,
        )
    except InputError as error:
        origins: dict[KeyPath, Row] = {("jobs", k): row for k, row in enumerate((*orders, *lots))}
        origins |= {("machines", k): tool.row for k, tool in enumerate(tools.values())}
        for position, rows in enumerate(routes.values()):
            origins |= {("products", position, "operations", k): row for k, row in enumerate(rows)}
        raise InputError(*(_placed(problem, origins) for problem in error.problems)) from None


def _placed(problem: Problem, origins: dict[KeyPath, Row]) -> Problem:
    row = origins.get(problem.path[:4]) or origins.get(problem.path[:2])
    return problem._replace(place=row.place) if row else problem


def _routes(folder: Folder, parts: dict[str, Row]) -> dict[str, list[Row]]:
    """Return the steps of each route. A file may hold several routes, and parts may share one."""
    routes: dict[str, list[Row]] = {}
    files = dict.fromkeys(folder.names)
    for part in parts.values():
        part.look_up("ROUTEFILE", files)
        own: dict[str, list[Row]] = {}
        for row in folder.rows(part.get("ROUTEFILE"), required=True):
            own.setdefault(row.name("ROUTE"), []).append(row)
        part.look_up("ROUTE", own)
        for name, rows in own.items():
            if routes.setdefault(name, rows) != rows:
                raise rows[0].error("ROUTE", "another file has a route of that name")
    return routes


def _stream(row: Row) -> dict[str, Any]:
    if row.get("LOTSPERRPT") and row.count("LOTSPERRPT") > 1:
        raise row.error("LOTSPERRPT", "expected 1; give each lot of a release a row of its own")
    return {"copies": row.count("RPT#"), "interarrival": row.duration("RDIST", "REPEAT", "RUNITS")}


def _job(row: Row, parts: dict[str, Row], start: datetime, **keys: Any) -> Job:
    if row.choice("HOTLOT", "no", "yes", "") == "yes":
        raise row.error("HOTLOT", "a lot cannot reserve its next tool; use PRIOR alone")
    release = row.date("START")
    return Job(
        row.name("LOT"),
        product=row.look_up("PART", parts).get("ROUTE"),
        quantity=row.count("PIECES"),
        priority=row.number("PRIOR", signed=True) if row.get("PRIOR") else 0,
        release=0 if release == start else release,
        due=row.date("DUE") if row.get("DUE") else None,
        labels={column.lower(): row.get(column) for column in ("PART", "ORDER") if row.get(column)},
        **keys,
    )

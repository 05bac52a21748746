"""The command tune."""

import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument

import simfactory as sf
from simfactory.cli import arguments as arg
from simfactory.cli.comparing import parse_values
from simfactory.cli.exit_status import INFEASIBLE, silence
from simfactory.cli.long_run_options import Until, number_or_text
from simfactory.cli.reading import Reading, ScenarioFile, with_reading
from simfactory.model.errors import InputError

_question = arg.panel("The question")
_Texts = list[str] | None


@with_reading
def tune(
    reading: Reading,
    file: ScenarioFile,
    policy: Annotated[
        str | None,
        Argument(help="A dispatching rule, fifo by default, or a schedule or assignment file."),
    ] = None,
    choose: Annotated[
        _Texts,
        _question(
            "PATH=VALUES",
            "What may change, as 'machines.*.input_store=0..8' or wip_limit=5,10,20. A * or a"
            " group makes a choice for each item. May be repeated.",
        ),
    ] = None,
    sweep: Annotated[
        _Texts, _question("PATH=VALUES", "The same, but all items of a path get one value.")
    ] = None,
    cost: Annotated[
        _Texts,
        _question(
            "PATH=PRICE",
            "The price of a unit, or A,B,... with each value's cost. Without any, units cost 1.",
        ),
    ] = None,
    budget: Annotated[float | None, _question("B", "The most that a design may cost.")] = None,
    target: Annotated[
        _Texts,
        _question(
            "METRIC=VALUE",
            "A mean to reach, as throughput=900/day or mean_flow_time=2h. May be repeated.",
        ),
    ] = None,
    objective: Annotated[
        _Texts,
        _question(
            "O", "Any metric. By default the cost if there is a target, else the scenario's."
        ),
    ] = None,
    replications: Annotated[
        int | None,
        arg.panel("Simulation")(
            "N",
            "The most for a design in the search, and as many to confirm; 200, or 10 with --until.",
        ),
    ] = None,
    warm_up: arg.WarmUp = "0",
    until: Until = None,
    units: arg.Units = None,
    cluster: arg.Cluster = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds. By default, as long as it takes.")
    ] = None,
    workers: arg.Workers = None,
    seed: arg.Seed = 0,
    out: arg.Out = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print tuning.json only.")] = False,
) -> None:
    """Search for the best stores, machines, crews or caps, within a budget or for a target."""
    from simfactory.formats.output import check_writable
    from simfactory.report.tuning.result import FILES

    if out is not None:
        check_writable([out / name for name in FILES], inputs=[file])
    result = sf.tune(
        reading.load(file),
        policy,
        choose=_mapping("--choose", choose, parse_values),
        sweep=_mapping("--sweep", sweep, parse_values),
        cost=_mapping("--cost", cost, _parse_cost),
        budget=budget,
        target=_mapping("--target", target, _parse_target),
        objective=arg.last_objective(objective),
        replications=replications,
        warm_up=number_or_text(warm_up),
        until=until,
        units=units,
        time_limit=time_limit,
        seed=seed,
        workers=workers,
        cluster=cluster,
    )
    written: list[Path] = []
    try:
        written = [] if out is None else result.save(out)
    finally:
        # The search may have been long, so its result is shown even if it cannot be saved.
        try:
            print(result.to_json(), end="", flush=True) if as_json else _print(result, written)
        except BrokenPipeError:
            silence(sys.stdout)
    raise typer.Exit(0 if result.status == "confirmed" else INFEASIBLE)


def _mapping(
    option: str, texts: _Texts, parse: Callable[[str, str], tuple[str, Any]]
) -> dict[str, Any]:
    mapping = {}
    for key, value in (parse(option, text) for text in texts or ()):
        if key in mapping:
            raise InputError(f"{option} is given twice for {key}")
        mapping[key] = value
    return mapping


def _parse_cost(option: str, text: str) -> tuple[str, Any]:
    path, _, listed = text.partition("=")
    try:
        prices = [float(price) for price in listed.split(",")]
    except ValueError:
        raise InputError(f"{option} is {text!r}; expected PATH=PRICE or PATH=A,B,...") from None
    return path.strip(), prices if len(prices) > 1 else prices[0]


def _parse_target(option: str, text: str) -> tuple[str, str]:
    from simfactory.experiments.tuning.goal import sign

    if not (match := re.fullmatch(r"\s*(\w+)\s*([<>]?)=(.+)", text)):
        raise InputError(f"{option} is {text!r}; expected METRIC=VALUE, as throughput=0.9")
    metric, side, value = match.groups()
    if side == ("<" if sign(metric) < 0 else ">"):
        better = "higher" if sign(metric) < 0 else "lower"
        raise InputError(f"{option} is {text!r}, but a {better} {metric} counts as better")
    return metric, value


def _print(result: "sf.Tuning", written: list[Path]) -> None:
    from simfactory.cli.printing import console, print_reading, print_written, printable, table

    out = console()
    headline, *sentences = map(printable, result.message.split("\n"))
    colour = "green" if result.status == "confirmed" else "red"
    out.print(headline, style=f"bold {colour}", soft_wrap=not out.is_terminal)
    out.print(*sentences, "", sep="\n", soft_wrap=not out.is_terminal)
    for title, rows in result._account.tables().items():
        out.print(table(rows, title, spare=["against first", "against chosen"]))
    print_reading(out, result.reading)
    print_written(out, written)

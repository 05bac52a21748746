"""The list of commands. Each imports what it needs when it runs, so that --help is quick."""

from typing import Annotated

import typer

import simfactory as sf
from simfactory.cli.algorithms import algorithms
from simfactory.cli.comparing import compare
from simfactory.cli.converting import convert
from simfactory.cli.examples import examples
from simfactory.cli.rescheduling import reschedule
from simfactory.cli.running import simulate, solve, validate
from simfactory.cli.tuning import tune

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"simfactory {sf.__version__}")
        raise typer.Exit


@app.callback()
def simfactory(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Simulate factories, optimize schedules and validate them before they reach the floor.

    Exit status: 0 done and feasible; 1 infeasible, or no schedule found; 2 bad input.
    """


for command in (
    solve,
    validate,
    simulate,
    compare,
    tune,
    reschedule,
    convert,
    algorithms,
    examples,
):
    app.command()(command)

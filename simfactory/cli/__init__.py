"""The command line: argument parsing and printing only."""

import gc
import logging
import os
import sys
import traceback
from typing import NoReturn

import typer

from simfactory.cli.commands import app
from simfactory.cli.exit_status import BAD_INPUT, INTERNAL_FAULT, INTERRUPTED, READER_GONE, silence
from simfactory.model.errors import InputError, SimfactoryError

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_TRACEBACK_VARIABLE = "SIMFACTORY_TRACEBACK"


def program() -> None:
    """Run as a process of its own, which need not look for garbage as it starts and ends."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        main()
    finally:
        gc.freeze()


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    log, warnings = logging.getLogger("simfactory"), _Warnings()
    log.addHandler(warnings)
    try:
        app(prog_name="simfactory")
    except SystemExit as end:
        # Typer and Rich turn some errors into status 1, which here means infeasible.
        cause = end.__context__
        if isinstance(cause, typer.Abort | BrokenPipeError):
            _fail(cause.__cause__ or cause)
        raise
    except BaseException as error:
        _fail(error)
    finally:
        log.removeHandler(warnings)


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _tell("warning", record.getMessage())


def _fail(error: BaseException) -> NoReturn:
    if isinstance(error, BrokenPipeError):
        silence(sys.stdout)
        silence(sys.stderr)
        sys.exit(READER_GONE)
    if _is_interrupt(error):
        sys.exit(INTERRUPTED)
    if isinstance(error, InputError):
        _tell("error", str(error))
        sys.exit(BAD_INPUT)
    if os.environ.get(_TRACEBACK_VARIABLE):
        traceback.print_exception(error)
    _tell("error", f"{_fault(error)}\nTo see where it happened, set {_TRACEBACK_VARIABLE}=1.")
    sys.exit(INTERNAL_FAULT)


def _is_interrupt(error: BaseException | None) -> bool:
    """Compiled code reports a Ctrl-C as the cause of another error."""
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__cause__
    return error is not None


def _fault(error: BaseException) -> str:
    if isinstance(error, MemoryError):
        return "out of memory"
    if isinstance(error, OSError):
        return f"the system refused: {error}"
    words = str(error)
    if not isinstance(error, SimfactoryError):
        first_line = words.strip().partition("\n")[0]
        words = f"unexpected {type(error).__name__}: {first_line[:200]}"
    return f"{words}\nThis is a fault in simfactory, not in your files."


def _tell(kind: str, message: str) -> None:
    from simfactory.cli.printing import printable

    try:
        for line in message.split("\n"):
            print(f"{kind}: {printable(line)}", file=sys.stderr)
    except OSError:
        silence(sys.stderr)

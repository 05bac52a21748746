"""The exit statuses. Scripts rely on them, so only a verdict may give 1."""

import os
from typing import TextIO

INFEASIBLE = 1
BAD_INPUT = 2
INTERNAL_FAULT = 3
INTERRUPTED = 130
READER_GONE = 141


def silence(stream: TextIO) -> None:
    """Drop what is left to print when the reader has gone, as after ``| head``.

    Python would otherwise fail again as it flushes on exit, and change the status.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())

"""The names of the built-in dispatching rules."""

RULES = {
    "fifo": "first in, first out",
    "spt": "shortest processing time first",
    "edd": "earliest due date first",
    "atc": "apparent tardiness cost, with setups",
    "cr": "lowest critical ratio first",
    "slack": "least slack first",
    "setup": "least setup first",
    "setup_cr": "least setup first, then lowest critical ratio",
}

SEARCH_RULES = ("fifo", "spt", "edd", "atc", "cr", "slack", "setup")
"""Those that a search tries where it has the time."""

OPENING_RULES = ("fifo", "spt", "edd", "atc")
"""Those that a search tries for its first schedule."""

MOST_MISFITS = 8
"""A rule stops filling a batch when so many lots have not fitted."""

"""Keeps the record of a search short, however long the search runs."""

from simfactory.optimizers.common.contract import Record


def append_thinning(history: list[Record], row: Record, most_rows: int) -> None:
    """Add a row. A full history first loses every second row, and keeps its first."""
    if len(history) >= most_rows:
        del history[1::2]
    history.append(row)

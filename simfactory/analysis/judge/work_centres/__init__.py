"""Chooses machines for the rows of a schedule that name only a work centre or a group."""

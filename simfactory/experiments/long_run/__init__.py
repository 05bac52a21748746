"""Runs that end at a time, and keep sums in place of a trace."""

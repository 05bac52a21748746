"""Turns traces into objectives, states, levels and intervals."""

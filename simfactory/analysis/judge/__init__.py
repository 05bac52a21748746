"""Decides whether a schedule holds, and says why not."""
